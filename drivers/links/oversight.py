"""How whoever has switched a bench on keeps an eye on each exchange with its instruments."""

from contextvars import ContextVar


class Oversight:
    """Links call these, from any thread. They do nothing while the bench is off."""

    def permit(self) -> None:
        """Called at the last moment before each send. It raises to hold the command back."""

    def troubled(self, role: str, error: Exception) -> None:
        """A try has failed with `error`, and the exchange goes on."""

    def ended(self, role: str) -> None:
        """The exchange is over, however it went."""


UNWATCHED = Oversight()
OVERSIGHT: ContextVar[Oversight] = ContextVar("oversight", default=UNWATCHED)
