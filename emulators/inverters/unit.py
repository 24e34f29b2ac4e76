"""An emulated inverter as its SunSpec registers show it, whatever plant lies behind them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..instrument import InstrumentState
from ..timeline import Now, Timeline

Models = Literal["integer", "float", "700"]
STOCK_UNIT = 126


@dataclass(frozen=True)
class Status:
    """What the converter's own sensors say, in SI units."""

    ac_voltage: float = 0.0
    ac_current: float = 0.0
    ac_power: float = 0.0
    frequency: float = 0.0
    dc_voltage: float = 0.0
    dc_current: float = 0.0
    events: frozenset[int] = field(default_factory=frozenset)
    """The SunSpec event bits that are set."""
    state: str | None = None
    """One of SunSpec's states. If None, it follows from the connection and the events."""


class Unit(InstrumentState):
    """A stock inverter on Modbus TCP. `status` asks the plant for the present readings."""

    phases = 1
    """With 3, it reports its readings as those of a balanced three-phase inverter."""

    def __init__(
        self,
        now: Now,
        status: Callable[[], Status],
        models: Models | None = "700",
        connect_point: bool = False,
    ) -> None:
        super().__init__(now)
        self.status = status
        self.stock: Models | None = models
        """Its family of SunSpec models. None is for a converter with the vendor model."""
        self.connect_point = connect_point
        self.connected = Timeline(True)
        """Whether it may run. Without a connect point it always may."""
        self.trips: Mapping[str, Sequence[tuple[float, float]]] = {}
        """The stages that models 707 to 710 show, by kind: per unit or hertz, and seconds."""

    def report(self, readings: bool = True) -> Status:
        """What its registers show. Without `readings`, only its state and events need be right."""
        return self.status()

    def is_connected(self) -> bool:
        return self.connected.at(self.now())

    def is_throttled(self) -> bool:
        return False

    def timelines(self) -> list[Timeline[Any]]:
        return [self.connected]

    def bench_options(self) -> dict[str, Any]:
        return {"unit": STOCK_UNIT} if self.stock else {}
