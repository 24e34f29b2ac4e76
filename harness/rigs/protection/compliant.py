"""Sets up the built-in bench's unit as an installer would for a plan's code and ratings."""

from typing import Any

from .code_files import read_code, shipped_codes
from .codes import GridCode, Stage
from .setup import Setup


def emulation_for(setup: Setup) -> dict[str, Any]:
    rules, entry, name = setup.rules, setup.rules.enter_service, setup.code.name
    shipped = name in shipped_codes() and read_code(name).model_dump() == setup.code.model_dump()
    changed = setup.stages or setup.enter_service.voltage or setup.enter_service.frequency
    return {
        "settings": name if shipped and not changed else _settings(rules),
        "rated_power": setup.rated_power,
        "nominal_voltage": setup.volts,
        "delay": entry.delay,
        "ramp": entry.ramp,
    }


def _settings(rules: GridCode) -> dict[str, Any]:
    entry = rules.enter_service
    return {
        "stages": {
            name: [stage.kind, float(stage.level), _time_s(stage), stage.mean_over or 0.0]
            for name, stage in rules.stages.items()
        },
        "frequency": rules.frequency,
        "voltage_window": [float(edge) for edge in entry.voltage],
        "frequency_window": [float(edge) for edge in entry.frequency],
        "delay_s": entry.delay,
        "ramp_s": entry.ramp,
        "pauses": [
            [float(region.low), float(region.high), 0.7 * region.stop_within]
            for region in rules.ride_through.values()
            if region.stop_within and region.low.unit == "pu"
        ],
        "droop": 0.1,
    }


def _time_s(stage: Stage) -> float:
    """The middle of its window, or a little short of its deadline."""
    if stage.earliest is None:
        return stage.latest - 0.03 - 0.001 * stage.latest
    return (stage.earliest + stage.latest) / 2
