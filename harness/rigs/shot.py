"""One capture on a scope, begun by a sync pulse, by force, or by the edge that a fault makes."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from ...drivers import Acquisition, Edge, InstrumentError, Scope
from ...drivers.scopes.scope import ScopeState
from ...signals import Capture, CaptureError
from ..benches.station import Station
from .agenda import Agenda, Timing

_PATIENCE_S, _FORCING_S = 3.0, 0.1
_CABLES = {"sync": "check the sync cable", "force": "it ignored the command to trigger"}


class Shot:
    """The capture's time 0 is the trigger, or `acquisition.before` ahead of an edge."""

    lag_s = 0.0
    """How long after the first fault's planned time its edge may have come."""

    def __init__(self, station: Station, acquisition: Acquisition) -> None:
        self._clock, self._scope = station.clock, station.get("scope", Scope)
        self._wanted = acquisition
        self._finished_by: float | None = None

    async def configure(self) -> None:
        self._record_s = await self._scope.configure(self._wanted)

    async def arm(self) -> None:
        await self._scope.arm()
        patience_s = _PATIENCE_S + 2 * self._wanted.before
        if not await self._clock.wait_for(lambda: self._is("armed"), patience_s):
            raise self._error("it never got ready for a trigger")
        if isinstance(self._wanted.trigger, Edge):
            # An edge that the healthy signal also makes would be taken for the fault's.
            await self._clock.sleep(self._record_s + self._wanted.before)
            await self._watch_edge(None)

    async def start(self, sync: Callable[[], Awaitable[None]], poll_every_s: float) -> Agenda:
        """Begin the capture. `sync` is called only if the scope waits for its pulse."""
        sent = self._clock.now()
        if self._wanted.trigger == "sync":
            await sync()
        elif self._wanted.trigger == "force":
            await self._scope.force()
            # It may trigger only after it has answered, which would shorten every latency.
            await self._clock.wait_for(self._has_triggered, _FORCING_S)
        agenda = Agenda(self._clock, Timing.between(sent, self._clock.now()), poll_every_s)
        if isinstance(self._wanted.trigger, Edge):
            agenda.polls.append(lambda: self._watch_edge(agenda))
        return agenda

    async def finish(self, agenda: Agenda) -> None:
        """Work through the agenda until the record is complete, and then poll once more."""
        wanted, margin_s = self._wanted, agenda.origin.uncertainty + 1e-6
        await agenda.run_until(wanted.before + wanted.duration + margin_s)
        if isinstance(edge := wanted.trigger, Edge):
            end = wanted.before + self._record_s
            while self._finished_by is None and agenda.now().delay < end + _PATIENCE_S:
                await agenda.poll()
                await self._clock.sleep(0.002)
            if self._finished_by is None:
                raise self._error(
                    f"no trigger came: {edge.channel} never crossed {edge.level:g} after the fault"
                )
            self.lag_s = max(self._finished_by - end, 0.0)
            return await agenda.poll()
        await agenda.poll()
        await self._clock.sleep_until(agenda.origin.delay + self._record_s + 1e-6)
        if not await self._clock.wait_for(lambda: self._is("finished"), _PATIENCE_S):
            raise self._error(f"no trigger came; {_CABLES[str(wanted.trigger)]}")
        return None

    async def read(self) -> Capture:
        wanted = self._wanted
        capture = await self._scope.read(wanted)
        capture = replace(capture, start=capture.start + wanted.before)
        duration, slack = wanted.before + wanted.duration, 1.5 * capture.dt
        if capture.start > slack or capture.end < duration - slack:
            raise CaptureError(
                f"the scope recorded from {capture.start:g} to {capture.end:g} s, "
                f"not from 0 to {duration:g} s"
            )
        if capture.rate < 0.99 * wanted.rate:
            raise CaptureError(f"the scope sampled at {capture.rate:g} Hz, not {wanted.rate:g} Hz")
        return capture.window(0.0, duration)

    async def _watch_edge(self, agenda: Agenda | None) -> None:
        if self._finished_by is None and await self._is("finished"):
            self._finished_by = agenda.now().latest if agenda else 0.0
            if self._finished_by < self._wanted.before + self._record_s - 1e-4:
                raise self._error(
                    "it triggered before the fault; choose a `trigger` source and level that only "
                    "the fault crosses, or `source: force`"
                )

    async def _has_triggered(self) -> bool:
        return not await self._scope.awaits_trigger()

    async def _is(self, state: ScopeState) -> bool:
        return await self._scope.state() == state

    def _error(self, cause: str) -> InstrumentError:
        return InstrumentError(f"scope at {self._scope.options.address}: single capture: {cause}")
