"""What every description is made of: commands that are read back, and queries."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...signals.settings import Ratio, Settings, field_error
from .templates import check_template, formulas, mentioned


class Command(Settings):
    """Written as `HEADER VALUE` alone, it is read back with `HEADER?`."""

    send: str
    ask: str | None = None
    """The query that reads it back. Without one, it is not read back."""
    expect: str | None = None
    """The reply, where that is not the value sent."""
    optional: bool = False
    """Leave it out on a model that does not know it."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        header, _, value = data.strip().partition(" ")
        if ";" in data:
            raise ValueError("give each command a line of its own, so that each is read back")
        return {"send": data.strip(), "ask": f"{header}?" if value else None}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if "?" in self.send:
            raise ValueError("this is a query; give a command, or put it under `ask`")
        if self.expect and not self.ask:
            raise field_error("expect", "add the query that gives it, as `ask`")
        if self.ask and not self.wanted:
            raise field_error("ask", "add the reply that it should get, as `expect`")
        return self

    @property
    def wanted(self) -> str:
        """What follows the header or, of several arguments, the value that `ask` lacks."""
        own = [field for field in formulas(self.send) if field not in (self.ask or "")]
        argument = self.send.partition(" ")[2].strip()
        return self.expect or (own[0] if "," in argument and len(own) == 1 else argument)

    def check(self, numbers: Collection[str], words: Collection[str] = ()) -> None:
        for template in filter(None, (self.ask, self.expect)):
            check_template(template, numbers, words)
        check_template(self.send, numbers, words)
        _require_query(self.ask or "?")

    def confirms(self, name: str) -> bool:
        """Whether it sends this value and reads it back, on every model."""
        return bool(self.ask) and not self.optional and name in mentioned(self.wanted) & self.names

    @property
    def names(self) -> set[str]:
        return mentioned(self.send)


class Query(Settings):
    ask: str
    field: int | None = Field(default=None, ge=1)
    """Which of the reply's comma-separated fields to take, counted from 1."""
    mask: int | None = Field(default=None, ge=1)
    """Take only the bits of this number, where the reply is a status register."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"ask": data} if isinstance(data, str) else data

    def check(self, numbers: Collection[str]) -> None:
        check_template(self.ask, numbers)
        _require_query(self.ask)


def _require_query(text: str) -> None:
    if "?" not in text:
        raise ValueError(f"'{text}' is no query, as it has no question mark")


def knowing(*numbers: str, words: tuple[str, ...] = ()) -> AfterValidator:
    """Checks a `Command` or a `Query` against the values that it will be given."""

    def checked(part: Command | Query) -> Command | Query:
        part.check(numbers, words) if isinstance(part, Command) else part.check(numbers)
        return part

    return AfterValidator(checked)


def _plain(text: str) -> str:
    check_template(text, ())
    return text.strip()


def _bare_command(text: str) -> str:
    if "?" in text:
        raise ValueError("this is a query; give a command")
    return _plain(text)


def _bare_query(text: str) -> str:
    _require_query(text)
    return _plain(text)


ONE_OR_MORE = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
Word = Annotated[str, AfterValidator(_plain)]
BareCommand = Annotated[str, AfterValidator(_bare_command)]
FixedCommands = Annotated[tuple[Annotated[Command, knowing()], ...], ONE_OR_MORE]


class Description(Settings):
    kind: str
    identity: str = ""
    """Text that the reply to `*IDN?` must contain."""
    greeting: Annotated[tuple[BareCommand, ...], ONE_OR_MORE] = ("*CLS",)
    """Sent on every connection."""
    errors: Annotated[str, AfterValidator(_bare_query)] | None = "SYST:ERR?"
    """The query that tells whether a command was refused, or null if there is none."""
    tolerance: Ratio = Field(default=0.001, ge=0, le=0.05)
    """How far a number may read back from what was sent."""
    prepare: FixedCommands = ()
    """Undoes what the last user may have left, before each case."""
