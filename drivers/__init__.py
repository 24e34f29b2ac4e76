"""What instruments can do (capabilities), how they are reached (links), and their dialects."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .instrument import Instrument, Need
    from .inverters.inverter import Inverter
    from .links.link import InstrumentError, OutputOffError
    from .links.options import Options
    from .links.transcript import Transcript
    from .scopes.scope import Acquisition, Edge, Scope, Span
    from .scpi import ScpiInstrument
    from .supplies.source import GridPoint, GridSource, PvSource, list_features
    from .switches.switch import Switch
    from .turbines.turbine import TurbineRig

__all__ = [
    "Acquisition",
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
    "Scope",
    "ScpiInstrument",
    "Span",
    "Switch",
    "Transcript",
    "TurbineRig",
    "list_features",
]
__getattr__ = lazy_exports(__name__, __file__)
