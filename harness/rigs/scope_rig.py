"""What rigs share whose converter gives the sync pulse and whose scope takes the capture."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from pydantic import Field, field_validator

from ...drivers import Acquisition, InstrumentError, Inverter, Need, Scope
from ...drivers.framing.vendor_model import FAULT_SLOTS, Profile
from ...drivers.inverters.inverter import TimedFault
from ...drivers.scopes.scope import ScopeState, Span
from ...signals import Capture, CaptureError, Injection
from ...signals.errors import unknown
from ...signals.settings import Quantity
from ...signals.units import parse_quantity
from ..benches.station import Station
from ..benches.tasks import together
from .base import CaptureSettings, Rig

_PATIENCE_S = 3.0


class ScopeCapture(CaptureSettings):
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The channels to capture; all of the rig's if left out."""
    ranges: dict[str, tuple[Quantity, Quantity]] = Field(default_factory=dict)
    """The lowest and highest value that a channel must show, where the usual ones do not do."""

    @field_validator("channels")
    @classmethod
    def _in_lower_case(cls, channels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return channels and tuple(dict.fromkeys(name.lower() for name in channels))


class ScopeRig(Rig):
    """A subclass adds its supplies to `needs`, and says what the converter is to do."""

    profile: ClassVar[Profile]
    settle_s: float
    capture: ScopeCapture
    sync_time: float
    """When the sync pulse was given on the bench's clock, give or take `sync_uncertainty`."""
    sync_uncertainty: float

    @abstractmethod
    def spans(self) -> Mapping[str, tuple[float, float]]:
        """Each channel's usual range. It must not depend on the faults, or it would betray them."""

    @abstractmethod
    def converter_settings(self) -> Mapping[str, float]: ...

    @abstractmethod
    def converter_faults(self) -> Sequence[TimedFault]:
        """The faults that the converter inserts by itself."""

    @abstractmethod
    async def set_up_supplies(self, station: Station) -> None: ...

    def channels(self) -> tuple[str, ...]:
        return self.capture.channels or tuple(self.units)

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        if len(self.converter_faults()) > FAULT_SLOTS:
            yield ("inject",), f"the converter holds at most {FAULT_SLOTS} faults"
        for field in ("channels", "ranges"):
            for name in set(getattr(self.capture, field) or ()) - set(self.units):
                yield ("capture", field), unknown("channel", name, self.units)
        for name in set(self.capture.ranges) & set(self.units):
            try:
                self.span(name)
            except ValueError as error:
                yield ("capture", "ranges", name), str(error)

    def powered_s(self) -> float:
        return self.settle_s + super().powered_s()

    def needs(self) -> dict[str, Need]:
        scope = Need(Scope, channels=self.channels(), samples=self._acquisition().samples)
        return {"scope": scope, "inverter": Need(Inverter)}

    async def set_up(self, station: Station) -> None:
        converter = station.get("inverter", Inverter)
        self._record_s, *_ = await together(
            station.get("scope", Scope).configure(self._acquisition()),
            converter.configure(self.profile, self.converter_settings(), self.converter_faults()),
            self.set_up_supplies(station),
        )

    async def arm(self, station: Station) -> None:
        await station.clock.sleep(self.settle_s)
        await station.get("scope", Scope).arm()
        await self._await_scope(station, "armed", "it never got ready for a trigger")

    async def inject(self, station: Station) -> Sequence[Injection]:
        """Give the sync pulse. This logs every fault as timed by the converter."""
        converter, sent = station.get("inverter", Inverter), station.clock.now()
        await converter.start_sequence()
        self.sync_uncertainty = (station.clock.now() - sent) / 2
        self.sync_time = sent + self.sync_uncertainty
        return [fault.injected(fault.at, converter.timing_uncertainty_s) for fault in self.faults]

    async def observe(self, station: Station) -> None:
        await station.clock.sleep_until(self.sync_time + self._record_s + 1e-6)
        await self._await_scope(station, "finished", "no trigger came; check the sync cable")
        await station.get("inverter", Inverter).confirm_inserted(len(self.converter_faults()))

    async def read(self, station: Station) -> Capture:
        wanted = self._acquisition()
        capture = await station.get("scope", Scope).read(wanted)
        slack = 1.5 * capture.dt
        if capture.start > slack or capture.end < wanted.duration - slack:
            raise CaptureError(
                f"the scope recorded from {capture.start:g} to {capture.end:g} s, "
                f"not from 0 to {wanted.duration:g} s"
            )
        if capture.rate < 0.99 * wanted.rate:
            raise CaptureError(f"the scope sampled at {capture.rate:g} Hz, not {wanted.rate:g} Hz")
        return capture.window(0.0, wanted.duration)

    async def _await_scope(self, station: Station, state: ScopeState, complaint: str) -> None:
        scope = station.get("scope", Scope)

        async def reached() -> bool:
            return await scope.state() == state

        if not await station.clock.wait_for(reached, _PATIENCE_S):
            raise InstrumentError(f"scope at {scope.options.address}: single capture: {complaint}")

    def _acquisition(self) -> Acquisition:
        spans = {name: self.span(name) for name in self.channels()}
        return Acquisition(self.capture.duration, self.capture.rate, spans)

    def span(self, name: str) -> Span:
        unit = self.units[name]
        if name not in self.capture.ranges:
            return Span(*self.spans()[name], unit)
        low, high = (parse_quantity(edge, unit) for edge in self.capture.ranges[name])
        if low >= high:
            raise ValueError("give the lowest value first")
        return Span(low, high, unit)
