"""Instruments and devices served over their real protocols, backed by plants."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .labs.lab import Emulation, Lab

__all__ = ["Emulation", "Lab"]
__getattr__ = lazy_exports(__name__, __file__)
