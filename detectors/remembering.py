"""Work that detectors share is done once, as is that on a reference which cases share."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from ..signals import Capture

T = TypeVar("T")


def once(work: Callable[..., T], capture: Capture, *arguments: Any) -> T:
    """`work(capture, *arguments)`, remembered for as long as the channels are the same objects."""
    return _remembered(work, tuple(capture.channels.items()), capture.dt, capture.start, arguments)


@lru_cache(maxsize=16)
def _remembered(work: Any, channels: Any, dt: float, start: float, arguments: Any) -> Any:
    return work(Capture(dict(channels), dt, start), *arguments)
