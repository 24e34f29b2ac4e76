"""A long file goes to a quicker parser, which must read it just as the usual one does."""

import pytest

from faultlab.harness.documents.parsing import entries, parse
from faultlab.signals import InputError
from support import ROOT

PADDING = "\n#" + "x" * 20_000
ODD = [
    "a: [tcp://host:502, 'x', \"1\", 1, 1e-3, off, ~, a?b, {b: }, µ]",
    "a: &x {b: 1}\nc: {<<: *x, d: 2}\ne: |\n  text\nf: >-\n  1",
    "é: [1,50 V, 3 V]",
    "a: [1,2,3]\nb: {c: 0,5}",
    "a: 1\nA: 2",
    "a:\n\tb: 1",
    "a: !tag 1",
    "a: *none",
    "a: 1\n---\nb: 2",
    "a: " + "[" * 40 + "]" * 40,
]
SHIPPED = [path.read_text("utf-8") for path in sorted(ROOT.glob("testplans/**/*.yaml"))]


def outcome(text):
    def shown(node):
        if not isinstance(node, dict | list):
            return repr(node)
        return [(key, shown(value), place) for key, value, place in entries(node)]

    try:
        return shown(parse(text, "a.yaml"))
    except InputError as error:
        return str(error)


def test_length_changes_no_value_line_or_message():
    for text in ODD + SHIPPED:
        assert outcome(text + PADDING) == outcome(text)


def test_too_many_plain_values_are_refused():
    with pytest.raises(InputError, match="limit of 200000 values"):
        parse("a: [" + "1, " * 200_000 + "]", "a.yaml")
