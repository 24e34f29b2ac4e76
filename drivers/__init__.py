"""What instruments can do (capabilities), how they are reached (links), and their dialects."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .instrument import Instrument, Need
    from .inverters.inverter import Inverter
    from .links.link import InstrumentError, OutputOffError
    from .links.options import Options
    from .links.transcript import Transcript
    from .scopes.scope import Acquisition, Scope
    from .scpi import ScpiInstrument
    from .supplies.source import GridSource, PvSource
    from .turbines.turbine import TurbineRig

__all__ = [
    "Acquisition",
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
    "Transcript",
    "TurbineRig",
]
__getattr__ = lazy_exports(__name__, __file__)
