"""Rigs, detectors and drivers by name. Other packages add theirs through entry points."""

from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, Literal

from ..signals.errors import InputError, choose

Kind = Literal["rig", "detector", "driver"]

# Listed here, not imported, so that a command loads only what it uses.
_BUILT_IN: dict[Kind, dict[str, str]] = {
    "rig": {
        "h-bridge": "harness.rigs.h_bridge.rig:HBridge",
        "grid-tied": "harness.rigs.grid_tied.rig:GridTied",
        "pv-array": "harness.rigs.pv_array.rig:PvArray",
        "turbine": "harness.rigs.turbine.rig:Turbine",
        "protection": "harness.rigs.protection.rig:Protection",
    },
    "detector": {
        "caf": "detectors.h_bridge.caf:Caf",
        "rms": "detectors.h_bridge.rms:Rms",
        "switch-locator": "detectors.h_bridge.switch_locator:SwitchLocator",
        "eso": "detectors.grid_tied.eso:Eso",
        "eso-adaptive": "detectors.grid_tied.eso_adaptive:EsoAdaptive",
        "fuzzy": "detectors.pv_array.fuzzy:Fuzzy",
        "iv-match": "detectors.pv_array.iv_match:IvMatch",
        "uio": "detectors.turbine.uio:Uio",
        "uio-hinf": "detectors.turbine.uio:UioHinf",
        "sliding-mode": "detectors.turbine.sliding_mode:SlidingMode",
        "kalman": "detectors.turbine.kalman:Kalman",
        "clearing-time": "detectors.protection.clearing_time:ClearingTime",
    },
    "driver": {
        "keysight-scope": "drivers.scopes.keysight:KeysightScope",
        "rigol-scope": "drivers.scopes.rigol:RigolScope",
        "tektronix-scope": "drivers.scopes.tektronix:TektronixScope",
        "keysight-pv": "drivers.supplies.keysight_pv:KeysightPv",
        "keysight-rp7900": "drivers.supplies.keysight_pv:KeysightRp7900",
        "chroma-pv": "drivers.supplies.chroma_pv:ChromaPv",
        "ametek-grid": "drivers.supplies.ametek_grid:AmetekGrid",
        "chroma-grid": "drivers.supplies.chroma_grid:ChromaGrid",
        "scpi-supply": "drivers.described.supply:DescribedSupply",
        "siglent-scope": "drivers.described.scope:DescribedScope",
        "sunspec": "drivers.inverters.sunspec:SunSpecInverter",
        "modbus-coils": "drivers.switches.modbus_coils:ModbusCoils",
        "scpi-switch": "drivers.switches.scpi_switch:ScpiSwitch",
        "mqtt-turbine": "drivers.turbines.mqtt_turbine:MqttTurbine",
    },
}


def names(kind: Kind) -> list[str]:
    return list(_homes(kind))


def spelling(kind: Kind, name: object) -> str:
    """The registered name that `name` spells, in any letter case."""
    return str(name) if name in names(kind) else choose(kind, name, _homes(kind))


@cache
def load(kind: Kind, name: str) -> Any:
    """The class registered under `name`."""
    home = _homes(kind)[spelling(kind, name)]
    try:
        return resolve_name(home)
    except Exception as error:  # another package's import may fail in any way
        raise InputError(f"the {kind} '{name}' cannot be loaded from {home}: {error}") from error


@cache
def _homes(kind: Kind) -> dict[str, str]:
    homes = {name: f"faultlab.{home}" for name, home in _BUILT_IN[kind].items()}
    for entry in entry_points(group=f"faultlab.{kind}s"):
        homes.setdefault(entry.name, entry.value)
    return homes
