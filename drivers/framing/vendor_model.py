"""The register layout of SunSpec vendor model 64950, as docs/vendor-model.md describes it.

Offsets count from the model's ID register.
"""

import struct
from collections.abc import Collection, Mapping
from dataclasses import dataclass

MODEL_ID = 64950
VERSION = 2
PROFILE = 3
COMMAND = 4
INSERTED = 5
FAULT_COUNT = 6
SETTINGS = 8
SETTING_SLOTS = 16
FAULTS = SETTINGS + 2 * SETTING_SLOTS
FAULT_SLOTS = 16
FAULT_SLOT = struct.Struct(">HxxIf")
"""Code, padding, delay in microseconds, value."""
LENGTH = FAULTS + FAULT_SLOTS * FAULT_SLOT.size // 2 - 2

LAYOUT_VERSION = 1
START, CLEAR = 1, 2


@dataclass(frozen=True)
class Profile:
    """What the numbers in the vendor model mean for one kind of converter."""

    number: int
    settings: tuple[str, ...]
    """The settings, in register order."""
    faults: Mapping[str, int]
    """The code of each fault."""
    sized: Collection[str] = ()
    """The faults that do nothing without a value."""
