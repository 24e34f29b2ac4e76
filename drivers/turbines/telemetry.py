"""Puts a capture's batches back together, or says why they do not make a capture."""

import numpy as np

from ...signals.capture import Array
from ...signals.errors import CaptureError
from ..framing.turbine_messages import Batch
from .turbine import Programme


class Telemetry:
    """Takes batches in any order, any number of times. A gap is never filled in."""

    def __init__(self, capture: str, programme: Programme) -> None:
        self.capture, self.programme = capture, programme
        self._batches: dict[int, Batch] = {}
        self._samples = 0

    def add(self, batch: Batch) -> None:
        wanted = batch.capture == self.capture and self._samples <= self.programme.samples
        if wanted and batch.number not in self._batches:
            self._batches[batch.number] = batch
            self._samples += len(batch.samples)

    def missing(self, sent: int) -> list[int]:
        return [number for number in range(sent) if number not in self._batches]

    def channels(self, sent: int) -> dict[str, Array]:
        if self._samples > self.programme.samples:
            raise CaptureError(f"the rig sent more than the {self.programme.samples} samples asked")
        if lost := self.missing(sent):
            raise CaptureError(
                f"{len(lost)} of {sent} batches never came, the first being {lost[0]}"
            )
        batches, count, rate = [self._batches[n] for n in range(sent)], 0, self.programme.rate
        for batch in batches:
            if abs(batch.time - count / rate) > 0.5 / rate:
                raise CaptureError(
                    f"batch {batch.number} is stamped {batch.time:g} s, but the samples before "
                    f"it end at {count / rate:g} s"
                )
            if batch.channels != batches[0].channels:
                raise CaptureError(f"the channels change in batch {batch.number}")
            count += len(batch.samples)
        if count != self.programme.samples:
            raise CaptureError(f"the rig sent {count} of {self.programme.samples} samples")
        rows = np.concatenate([batch.samples for batch in batches]).T.copy()
        found = dict(zip(batches[0].channels, rows, strict=True))
        for name in self.programme.channels:
            if name not in found and not name.startswith("true_"):
                raise CaptureError(f"the rig sent no channel '{name}'")
        return {name: found[name] for name in self.programme.channels if name in found}
