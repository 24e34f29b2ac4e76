"""The emulator that answers each driver."""

from pkgutil import resolve_name

from ...signals.errors import InputError
from ..instrument import InstrumentState
from ..links.server import Device

# driver: (the role that it fills, its emulator)
_DIALECTS = {
    "keysight-scope": ("scope", "scopes.keysight:KeysightScope"),
    "rigol-scope": ("scope", "scopes.rigol:RigolScope"),
    "tektronix-scope": ("scope", "scopes.tektronix:TektronixScope"),
    "keysight-pv": ("pv_source", "supplies.keysight_pv:KeysightPv"),
    "keysight-rp7900": ("pv_source", "supplies.keysight_rp7900:KeysightRp7900"),
    "chroma-pv": ("pv_source", "supplies.chroma_pv:ChromaPv"),
    "ametek-grid": ("grid_source", "supplies.ametek_grid:AmetekGrid"),
    "chroma-grid": ("grid_source", "supplies.chroma_grid:ChromaGrid"),
    "modbus-coils": ("switch", "switches.modbus_coils:ModbusCoils"),
    "scpi-switch": ("switch", "switches.scpi_switch:ScpiSwitch"),
    "scpi-supply": ("pv_source", "supplies.plain_scpi:PlainSupply"),
    "siglent-scope": ("scope", "scopes.siglent:SiglentScope"),
    "sunspec": ("inverter", "inverters.sunspec:SunSpecInverter"),
}


def speaking(driver: str, role: str, core: InstrumentState) -> Device:
    """`core` behind the wire protocol that `driver` expects."""
    choices = {name: home for name, (fills, home) in _DIALECTS.items() if fills == role}
    if driver not in choices:
        raise InputError(f"no emulated {role} speaks '{driver}'; choose from {', '.join(choices)}")
    return resolve_name(f"faultlab.emulators.{choices[driver]}")(core)
