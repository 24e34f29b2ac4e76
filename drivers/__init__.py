"""What instruments can do (capabilities), how they are reached (links), and their dialects."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .instrument import Instrument, Need
    from .inverters.inverter import Condition, Inverter, TimedFault, TripSetting
    from .inverters.sunspec import SunSpecInverter
    from .links.link import InstrumentError, OutputOffError
    from .links.options import Options
    from .links.transcript import Transcript
    from .links.visa import VisaOptions
    from .scopes.scope import Acquisition, Edge, Scope, ScopeOptions, Span
    from .scpi import Rounded, ScpiInstrument, WhereFitted
    from .supplies.scpi_source import ScpiSource, TripBits
    from .supplies.source import (
        GridPoint,
        GridSource,
        PvSource,
        Source,
        SourceOptions,
        list_features,
    )
    from .switches.switch import Switch, SwitchOptions
    from .turbines.turbine import TurbineRig

__all__ = [
    "Acquisition",
    "Condition",
    "Edge",
    "GridPoint",
    "GridSource",
    "Instrument",
    "InstrumentError",
    "Inverter",
    "Need",
    "Options",
    "OutputOffError",
    "PvSource",
    "Rounded",
    "Scope",
    "ScopeOptions",
    "ScpiInstrument",
    "ScpiSource",
    "Source",
    "SourceOptions",
    "Span",
    "SunSpecInverter",
    "Switch",
    "SwitchOptions",
    "TimedFault",
    "Transcript",
    "TripBits",
    "TripSetting",
    "TurbineRig",
    "VisaOptions",
    "WhereFitted",
    "list_features",
]
__getattr__ = lazy_exports(__name__, __file__)
