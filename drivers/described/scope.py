"""A scope that a YAML file describes."""

from typing import Any

import numpy as np
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from ...signals import Capture, Channel
from ...signals.capture import Array
from ..instrument import Need
from ..links.transcript import Transcript
from ..scopes.scope import TRIGGER_FEATURES, Acquisition, Scope, ScopeOptions, ScopeState
from ..scopes.steps import step_up
from .instrument import DescribedInstrument, chosen_field
from .scope_description import ScopeDescription
from .templates import Values, evaluate

_FINEST_SCALE = 1e-3
_RATE_HEADROOM = 1.25  # its rate has steps too, so it may leave part of its memory unused


class DescribedScopeOptions(ScopeOptions):
    description: SkipJsonSchema[ScopeDescription] = Field(exclude=True)


class DescribedScope(DescribedInstrument, Scope):
    """Siglent SDS1000X-E, or any scope that a YAML file describes.

    The scope works in volts at its inputs, and the bench's probe ratios are applied here.
    """

    options_type = DescribedScopeOptions
    options: DescribedScopeOptions
    _seen_running, _filling_s = False, 0.0

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        says = self._says = self.options.description
        self.features = tuple(name for name in TRIGGER_FEATURES if name != "force" or says.force)
        halves = 1 if says.moves_the_trigger else 2
        self.deepest_record = max(says.record_lengths) // halves
        self.longest_sweep_s = says.longest_sweep / halves

    @property
    def inputs(self) -> int:
        return len(self._says.trigger.inputs)

    def objections(self, need: Need) -> list[str]:
        reasons, trigger = super().objections(need), self.options.trigger
        on_sync = not {"edge", "force"} & set(need.features)
        if on_sync and not (trigger.input or self._says.trigger.external):
            reasons.append("has no external trigger input; give the sync pulse's `trigger.input`")
        if any(probe.termination == 50 for probe in self.options.channels.values()):
            reasons.append("takes its termination from its description, so remove `termination`")
        return reasons

    async def configure(self, acquisition: Acquisition) -> float:
        says, trigger = self._says, self.trigger_setting(acquisition)
        await self.perform(says.prepare)
        for number, (probe, span) in self.inputs_used(acquisition).items():
            low, high = span.low / probe, span.high / probe
            scale = max(step_up((high - low) / says.divisions.up), _FINEST_SCALE)
            await self.perform(
                says.input, {"input": number, "scale": scale, "centre": (high + low) / 2}
            )
        after_s = await self._set_timebase(acquisition)
        names = says.trigger
        source = names.inputs[trigger.input - 1] if trigger.input else names.external
        if not source:
            raise self.link.error("trigger", "it has no external input; give `trigger.input`")
        slope, level = names.rising if trigger.rising else names.falling, trigger.level
        await self.perform(
            names.commands, {"source": source, "slope": slope, "level": level / trigger.probe}
        )
        return after_s

    async def arm(self) -> None:
        self._seen_running = False
        for command in self._says.arm:
            await self.send(command, repeatable=False)
        await self.clock.sleep(self._filling_s)

    async def force(self) -> None:
        if not self._says.force:
            return await super().force()
        return await self.send(self._says.force, repeatable=False)

    async def awaits_trigger(self) -> bool:
        says = self._says.state
        if not says.untriggered:
            return False
        reply = await self.ask(says.ask.ask, lambda reply: chosen_field(says.ask, reply))
        return reply.lower() in map(str.lower, says.untriggered)

    async def state(self) -> ScopeState:
        says = self._says.state

        def parse(reply: str) -> ScopeState:
            for state in ("filling", "armed", "finished"):
                if chosen_field(says.ask, reply).lower() in map(str.lower, getattr(says, state)):
                    return state
            raise ValueError("its description lists no such reply under `state`")

        state = await self.ask(says.ask.ask, parse)
        self._seen_running |= state != "finished"
        return state if self._seen_running else "filling"  # at first it may be the old state

    async def read(self, acquisition: Acquisition) -> Capture:
        says, channels, dt, start = self._says.waveform, {}, 0.0, 0.0
        for name, span in acquisition.spans.items():
            wiring, part = self.options.channels[name], says.most_in_one_read or self.deepest_record
            await self.perform(says.select, _part(wiring.input, 0, part))
            found = {
                label: await self.ask_number(query, {"input": wiring.input})
                for label, query in says.numbers.items()
            }
            formulas = says.gain, says.offset, says.interval, says.start, says.points or "0"
            gain, offset, dt, start, points = (self._worked_out(f, found) for f in formulas)
            if not (gain and dt > 0):
                cause = f"its description gives a gain of {gain:g} and an interval of {dt:g} s"
                raise self.link.error("waveform", cause)
            codes, ratio = await self._codes(wiring.input, round(points)), wiring.probe
            rails = says.clips_at or _rails(codes.dtype)
            channels[name] = Channel(codes, span.unit, ratio * gain, ratio * offset, rails)
        if len({len(channel.codes) for channel in channels.values()}) > 1:
            raise self.link.error("waveform", "its inputs gave records of different lengths")
        return Capture(channels, dt, start)

    async def _set_timebase(self, acquisition: Acquisition) -> float:
        says, lead_s = self._says, acquisition.lead_s
        least_s = acquisition.sweep_s
        if not says.moves_the_trigger:
            least_s = 2 * max(lead_s, least_s - lead_s)
        scale = step_up(least_s / says.divisions.across)
        sweep_s = scale * says.divisions.across
        before_s = lead_s if says.moves_the_trigger else sweep_s / 2
        needed, lengths = sweep_s * acquisition.rate, sorted(says.record_lengths)
        if needed > lengths[-1] * (1 + 1e-9):
            cause = f"its {sweep_s:g} s sweep needs {needed:.0f} points, but it holds {lengths[-1]}"
            raise self.link.error("timebase", cause)
        points = next((n for n in lengths if n >= _RATE_HEADROOM * needed), lengths[-1])
        times = {"scale": scale, "sweep": sweep_s, "centre": sweep_s / 2 - before_s}
        await self.perform(
            says.timebase, {**times, "points": points, "length": says.record_lengths[points]}
        )
        self._filling_s = max(before_s - acquisition.before, 0.0)  # which no caller expects
        return sweep_s - before_s

    async def _codes(self, number: int, points: int) -> Array:
        """The first part is already selected. `points` is 0 if the description does not say."""
        says, data = self._says.waveform, b""
        coding = np.dtype(says.format).newbyteorder(says.byte_order)
        step = says.most_in_one_read or points or self.deepest_record
        for first in range(0, points or 1, step):
            part = _part(number, first, min(step, (points or step) - first))
            if first:
                await self.perform(says.select, part)
            query = self.filled(says.ask.ask, part)
            data += await self.ask_block(query, twice=self.options.read_twice)
        count, odd = divmod(len(data), coding.itemsize)
        if odd or count < 2 or points not in (0, count):
            wanted = f"{points or 'a whole record of'} {says.format} points"
            raise self.link.error(says.ask.ask, f"got {len(data)} bytes instead of {wanted}")
        return np.frombuffer(data, coding).astype(says.format, copy=False)

    def _worked_out(self, formula: str, numbers: Values) -> float:
        try:
            return evaluate(formula, numbers)
        except ValueError as error:
            raise self.link.error("waveform", f"{error}, given {dict(numbers)}") from None


def _part(number: int, first: int, count: int) -> Values:
    return {"input": number, "first": first, "last": first + count - 1, "count": count}


def _rails(coding: np.dtype[Any]) -> tuple[int, int]:
    """By the top byte, whatever the converter's resolution."""
    limits, step = np.iinfo(coding), 256 ** (coding.itemsize - 1)
    return limits.min + step, limits.max + 1 - step
