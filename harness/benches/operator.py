"""The person at the bench, and the faults that they have applied and not yet removed."""

from collections.abc import Awaitable, Callable

from ...signals import FaultlabError
from .errors import BenchError
from .notes import Note

Ask = Callable[[str], Awaitable[bool]]
"""Shows an instruction. True if it was carried out, and False if the operator touched nothing.

It raises `NoOperatorError` if there is nobody to show it to, and anything else if it is not known
what they did.
"""


class NoOperatorError(FaultlabError):
    """Nobody saw the instruction, so nobody acted on it."""


class Operator:
    """With a `note`, what is applied is remembered after this process has ended."""

    def __init__(self, ask: Ask | None, note: Note | None = None) -> None:
        self._ask, self._note = ask, note
        lines = (line for text in (note.read() if note else ()) for line in text.splitlines())
        self._applied = [(name, how) for name, _, how in (line.partition(": ") for line in lines)]
        """Each fault's name, and the instruction that removes it."""

    async def ask(self, instruction: str) -> None:
        if not await self._confirms(instruction):
            raise FaultlabError(f"the operator did not confirm: {instruction}")

    async def apply(self, name: str, apply: str, remove: str) -> None:
        # Noted first, since the run may end between the deed and the answer.
        self._keep([*self._applied, (name, " ".join(remove.split()))])
        try:
            if await self._confirms(apply):
                return
            refusal = FaultlabError(f"the operator did not confirm: {apply}")
        except NoOperatorError as error:
            refusal = error
        self._keep(self._applied[:-1])
        raise refusal

    async def remove_all(self) -> None:
        """Raises `BenchError` unless each removal is confirmed, as later cases would be spoilt."""
        while self._applied:
            try:
                await self.ask(self._applied[-1][1])
            except FaultlabError:
                raise BenchError(self.reminder()) from None
            self._keep(self._applied[:-1])

    def reminder(self) -> str:
        """What may still be applied, or "" if nothing is."""
        lines = [f"{name} may still be on the bench. {how}" for name, how in self._applied]
        if lines and self._note:
            lines.append("The next run, or `faultlab bench check`, asks for that to be confirmed.")
        return "\n".join(lines)

    async def _confirms(self, instruction: str) -> bool:
        if self._ask is None:
            raise NoOperatorError(f"there is no operator to ask: {instruction}")
        try:
            return await self._ask(instruction)
        except NoOperatorError:
            raise
        except FaultlabError as error:  # a rig that uses `ask` alone remembers nothing
            raise BenchError(str(error)) from None

    def _keep(self, applied: list[tuple[str, str]]) -> None:
        if self._note and not applied:
            self._note.clear()
        elif self._note:
            try:
                self._note.write("\n".join(f"{name}: {how}" for name, how in applied))
            except OSError as error:
                remedy = "set FAULTLAB_LOCK_DIR"
                raise BenchError(f"cannot note a manual fault ({error}); {remedy}") from None
        self._applied = applied
