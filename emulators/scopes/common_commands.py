"""The commands that the Keysight and Rigol scope dialects have in common."""

import math
from collections.abc import Callable

from ..links.scpi import ScpiDevice
from ..links.scpi_values import Choice, Number, Switch
from .scope import EXTERNAL, Oscilloscope

INPUTS = 4
CHANNELS = [f"CHANnel{number}" for number in range(1, INPUTS + 1)]
LEFT_OVERS = (
    *(f":CHAN{n}:{setting}" for n in (1, 2, 3) for setting in ("INV 1", "COUP AC", "PROB 10")),
    ":CHAN4:DISP 1",
    ":CHAN1:DISP 0",
    ":TRIG:EDGE:SOUR CHAN2;SLOP NEG;LEV 0.2",
    ":TRIG:SWE AUTO",
    ":ACQ:TYPE PEAK",
    ":TIM:MODE ROLL",
    ":WAV:SOUR CHAN4;FORM ASC",
)
_PREAMBLE_FIELDS = ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence")


def nearest_step(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return min((step * decade for step in (1, 2, 5, 10)), key=lambda s: abs(math.log(s / value)))


def add_inputs(device: ScpiDevice, scope: Oscilloscope) -> None:
    device.field("CHANnel#:DISPlay", Switch(), scope.input, "shown")
    device.field("CHANnel#:COUPling", Choice("AC", "DC"), scope.input, "coupling")
    device.field("CHANnel#:INVert", Switch(), scope.input, "inverted")


def add_edge_trigger(device: ScpiDevice, scope: Oscilloscope, node: str) -> None:
    """`node` is how the dialect spells the parent of level, slope and source."""
    device.setting("TRIGger:MODE", Choice("EDGE"), lambda: "EDGE", lambda _: None)
    device.field(f"{node}:LEVel", Number(), lambda: scope, "trigger_level")
    device.setting(
        f"{node}:SLOPe",
        Choice("POSitive", "NEGative"),
        lambda: "POS" if scope.rising else "NEG",
        lambda slope: setattr(scope, "rising", slope == "POS"),
    )
    device.setting(
        f"{node}:SOURce",
        Choice("EXTernal", *CHANNELS),
        lambda: f"CHAN{scope.trigger_input}" if scope.trigger_input else "EXT",
        lambda name: setattr(scope, "trigger_input", EXTERNAL if name == "EXT" else int(name[-1])),
    )
    device.action("RUN", scope.run)
    device.action("STOP", scope.stop)


def add_preamble(device: ScpiDevice, preamble: Callable[[], str]) -> None:
    """The ten fields together, and the last six by name."""
    device.query("WAVeform:PREamble", preamble)
    for index, name in enumerate(_PREAMBLE_FIELDS, start=4):
        device.query(f"WAVeform:{name}", lambda index=index: preamble().split(",")[index])
