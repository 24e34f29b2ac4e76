"""Commands with values in braces, and the arithmetic that a description may do."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ...signals.errors import unknown

Values = Mapping[str, float | str]
_LONGEST = 300
_FIELD = re.compile(r"\{([^{}:]*)(?::([^{}]*))?\}")
_FORMAT = re.compile(r"\+?(0\d)?\.\d[eEfg]")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def fill(template: str, values: Values) -> str:
    """Numbers stay numbers, and the only words are the description's own."""

    def written(field: re.Match[str]) -> str:
        if isinstance(word := values.get(field[1].strip().lower()), str):
            return word
        return format(evaluate(field[1], values), field[2] or ".9g")

    return _FIELD.sub(written, template)


def evaluate(formula: str, values: Values) -> float:
    try:
        value = _value(_parsed(formula), values)
    except (ZeroDivisionError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{formula}' has no finite value")
    return value + 0.0  # never -0


def check_template(template: str, numbers: Collection[str], words: Collection[str] = ()) -> None:
    """Raise `ValueError` unless `template` can be filled from values of these names."""
    if not (template.isascii() and template.isprintable() and 0 < len(template) <= _LONGEST):
        raise ValueError(f"give one line of plain ASCII text, of 1 to {_LONGEST} characters")
    if re.search("[{}]", _FIELD.sub("", template)):
        raise ValueError("its braces do not pair up; write a value as {name}")
    for formula, spec in _FIELD.findall(template):
        if spec and not _FORMAT.fullmatch(spec):
            raise ValueError(f"'{spec}' is no format for a number; write it as in {{name:.3f}}")
        if formula.strip().lower() not in words:
            check_formula(formula, numbers, words)


def check_formula(formula: str, numbers: Collection[str], words: Collection[str] = ()) -> None:
    for name in sorted(_names(formula)):
        if name in words:
            raise ValueError(f"'{name}' is a word, so it must stand alone in its braces")
        if name not in numbers:
            raise ValueError(
                unknown("value", name, [*numbers, *words])
                if numbers or words
                else f"no value is known here, so remove {{{formula}}}"
            )


def formulas(template: str) -> list[str]:
    """Each field of `template`, braces included."""
    return [field[0] for field in _FIELD.finditer(template)]


def mentioned(template: str) -> set[str]:
    return {name for formula, _ in _FIELD.findall(template) for name in _names(formula)}


def _names(formula: str) -> set[str]:
    return {node.id for node in ast.walk(_parsed(formula)) if isinstance(node, ast.Name)}


def _parsed(formula: str) -> ast.expr:
    """It is only ever walked, never run."""
    remedy = ValueError(f"cannot work out '{formula[:40]}'; use names, numbers, + - * / and ( )")
    if not re.fullmatch(r"[\w .+*/()-]{1,100}", formula, re.ASCII):
        raise remedy
    try:
        tree = ast.parse(formula.strip().lower(), mode="eval").body
    except SyntaxError:
        raise remedy from None
    allowed = (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, *_OPERATORS)
    for node in ast.walk(tree):
        is_number = isinstance(node, ast.Constant) and type(node.value) in (int, float)
        if not (is_number or isinstance(node, allowed)):
            raise remedy
    return tree


def _value(node: Any, values: Values) -> float:
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)](_value(node.left, values), _value(node.right, values))
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)](_value(node.operand, values))
    return float(values[node.id] if isinstance(node, ast.Name) else node.value)
