"""Mistakes in a plan or bench, each traced to its file, line and field."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...signals.errors import InputError
from .parsing import Place, place_of
from .sweeps import misspelt_sweep

M = TypeVar("M", bound=BaseModel)
Field = tuple[str | int, ...]
"""The way down to a value, such as ("inject", 0, "at")."""
_MOST_LISTED = 20
_WORDING = {
    "missing": "is missing",
    "model_type": "expected a mapping of `name: value`",
    "dict_type": "expected a mapping of `name: value`",
    "tuple_type": "expected a list",
    "list_type": "expected a list",
}


class Problems:
    """Collects what is wrong with `data`, so that one error can list it all."""

    def __init__(self, data: Any, place: Place | str, folder: Path = Path()) -> None:
        self._data, self._place, self.folder = data, place, folder
        self.messages: list[str] = []

    def add(self, field: Field, message: str) -> None:
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in field)
        parts = (str(self.place(field)), name.lstrip("."), message)
        self.messages.append(": ".join(filter(None, parts)))

    def place(self, field: Field) -> Place | str:
        """Where `field` was written or, if it was not, the nearest thing around it."""
        place, node = self._place, self._data
        for part in field:
            key = part.lower() if isinstance(part, str) else part
            if (found := place_of(node, key)) is None:
                break
            place, node = found, node[key]
        return place

    @contextmanager
    def at(self, *field: str | int) -> Iterator[None]:
        """Blame `field` for bad input met within."""
        try:
            yield
        except InputError as error:
            self.add(field, str(error))

    def parse(self, model: type[M], value: Any, *field: str | int) -> M | None:
        """`value` as a `model`, or None once its mistakes are noted."""
        try:
            context = {"folder": self.folder}
            return model.model_validate({} if value is None else value, context=context)
        except ValidationError as error:
            for inner, message in explain(error):
                self.add((*field, *inner), message)
            return None

    def raise_any(self) -> None:
        raise_all(self.messages)


def explain(error: ValidationError) -> Iterator[tuple[Field, str]]:
    """pydantic's complaints in our own words."""
    found = error.errors()
    for each in found:
        if each["type"] == "too_short" and any(o["loc"][:-1] == each["loc"] for o in found):
            continue  # the list is short only because its entries were refused
        blamed = (each.get("ctx", {})["field"],) if each["type"] == "field" else ()
        message = _WORDING.get(each["type"]) or each["msg"].removeprefix("Value error, ")
        if message.startswith("Input should"):
            message = f"{message.removeprefix('Input ')}, not {each['input']!r:.60}"
        if not blamed and (hint := misspelt_sweep(each["input"])):
            message += f"; did you mean '{hint}'?"
        yield (*each["loc"], *blamed), message


def abridged(messages: list[str]) -> list[str]:
    """Each once, and no more than anybody would read."""
    distinct = list(dict.fromkeys(messages))
    more = [f"and {len(distinct) - _MOST_LISTED} more"] * (len(distinct) > _MOST_LISTED)
    return distinct[:_MOST_LISTED] + more


def raise_all(messages: list[str]) -> None:
    if messages:
        raise InputError("\n".join(abridged(messages)))


def gathering(messages: list[str], attempt: Callable[[], Any]) -> Any:
    """The result of `attempt`, or None once its complaints are added to `messages`."""
    try:
        return attempt()
    except InputError as error:
        messages += str(error).splitlines()
        return None
