"""The troubles that end a whole run, and not just one case."""

from ...signals import FaultlabError


class BenchError(FaultlabError):
    """The bench as a whole cannot be used, so the run stops."""


class UnsafeError(BenchError):
    """An output could not be confirmed off."""


class HaltedError(BenchError):
    """Somebody else has switched the bench off, and it stays off."""
