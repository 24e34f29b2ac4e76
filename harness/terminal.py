"""Messages for the person at the terminal."""

import contextlib
import sys


def tell(message: str) -> None:
    """Write to standard error, which may be gone if the terminal has hung up."""
    with contextlib.suppress(OSError, ValueError):
        print(f"{message}\n", end="", file=sys.stderr, flush=True)  # whole, as threads call this
