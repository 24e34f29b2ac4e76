"""Messages for the person at the terminal."""

import contextlib
import sys


def tell(message: str) -> None:
    """Write to standard error, which may be gone if the terminal has hung up."""
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)
