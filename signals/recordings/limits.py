"""How large a recording may be. Readers check what a file states before they unpack it."""

from ..errors import InputError
from .recording import LARGEST_BYTES, MOST_CHANNELS

MOST_ARRAYS = 100_000
"""Arrays, structures and groups in one file."""


def limit_bytes(size: float) -> None:
    if size > LARGEST_BYTES:
        raise InputError(
            f"unpacked, it is over the limit of {LARGEST_BYTES >> 30} GiB; save a part of it"
        )


def limit_values(count: float) -> None:
    """Each value takes eight bytes once it is read, however it was stored."""
    limit_bytes(8 * count)


def limit_arrays(count: int) -> None:
    if count > MOST_ARRAYS:
        raise InputError(f"it is over the limit of {MOST_ARRAYS} arrays; save a part of it")


def limit_channels(count: int) -> None:
    if count > MOST_CHANNELS:
        raise InputError(
            f"it is over the limit of {MOST_CHANNELS} channels; "
            f"each channel must be a column, with a row for each sample"
        )
