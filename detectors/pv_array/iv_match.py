"""Names a PV fault by the curve that it would give in today's light and heat."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ...plants.pv_array.module import Celsius, Irradiance, ModuleChoice, module_of
from ...signals import Capture, CaptureError, Finding
from ...signals.settings import Ratio, Volts, quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from .iv_curve import (
    CHANNELS,
    CONVERTER_CHANNELS,
    DARK_W_M2,
    KEY_FIGURES,
    UNITS,
    OperatingPoint,
    Sweep,
    operating_point,
    read_reference,
    read_sweep,
    require_like_sizes,
    sweep_end,
)
from .iv_diagnosis import Comparison, Diagnosis
from .iv_hypotheses import HEALTHY
from .iv_reference import Conditions, Reference
from .iv_shorts import SHORTS, Layout

_ODD_REFERENCE = 0.05
_USUAL_BATTERY_V = 12.8
_ONE_MODULE_CELLS = 68
_IDLE, _TRACKING, _FLAT_BATTERY = 0.04, 0.85, 0.9
"""Shares of the curve's maximum power, and of the battery's nominal voltage."""
_rated = lru_cache(maxsize=16)(Reference.rated)


class IvMatch(Detector):
    """Fits a healthy reference and each known fault to an I-V curve, and takes the best."""

    module: ModuleChoice | None = None
    """A preset or datasheet values to use as the reference, in place of a measured curve."""
    modules: int = Field(default=1, ge=1, le=50)
    """In each string. With a measured reference it may be left out, and is then guessed."""
    bypass_diodes: int | None = Field(default=None, ge=1, le=500)
    """In each module. If left out: those of `module`, else three."""
    strings: int | None = Field(default=None, ge=1, le=20)
    """In parallel. If left out: one with `module`, else one or two."""
    irradiance: Irradiance | None = None
    """From an unshaded sensor, in place of the capture's own reading."""
    temperature: Celsius | None = None
    """Of a healthy module's cells, in place of the capture's own reading."""
    reference_irradiance: Irradiance | None = None
    """When the measured reference was taken."""
    reference_temperature: Celsius | None = None
    """When the measured reference was taken."""
    temperature_error: Annotated[float, quantity("K")] = Field(default=2.0, ge=0.1, le=20)
    """One sigma of `temperature`. It limits the smallest short that can be seen."""
    voc_per_kelvin: Ratio | None = Field(default=None, ge=-0.006, le=-0.001)
    """For a measured reference, as a share of Voc. If left out: that of crystalline silicon."""
    battery_voltage: Volts | None = Field(default=None, gt=0)
    """Its nominal value. If left out: the measured reference's, else 12.8 V."""
    tolerance: Ratio = Field(default=0.0025, ge=0.0005, le=0.05)
    """How far a healthy curve strays from the model, noise apart, as a share of Isc or Voc."""

    def inputs(self) -> Inputs:
        return Inputs(
            CHANNELS,
            CONVERTER_CHANNELS,
            baselines=0 if self.module else 1,
            units=UNITS,
            readings=("sweep_time",),
        )

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        sweep, reference = read_sweep(capture), self._reference(baseline)
        require_like_sizes(sweep, reference.sweep.isc, reference.sweep.voc)
        today = _conditions(capture, self.irradiance, self.temperature)
        layout = self._layout(reference, bool(baseline))
        comparison = Comparison(sweep, today, reference, self.tolerance, self.temperature_error)
        found = comparison.diagnose(self.strings or (None if baseline else 1), layout)
        loss = 1 - sweep.pmax / found.healthy.pmax
        metrics = {"pmax": sweep.pmax, "isc": sweep.isc, "voc": sweep.voc}
        metrics |= {"power_loss": loss, "misfit": found.misfit}
        findings = []
        if found.fault != HEALTHY:
            note = f"Pmax is {100 * loss:.1f} % below that of the healthy array"
            if set(found.fault.split("|")) & set(SHORTS):
                note += "; cells that are wholly covered, or bypassed, look the same"
            time = sweep_end(capture) or capture.start
            findings.append(Finding(found.fault, time, found.size, note=note, decided=capture.end))
        if point := operating_point(capture):
            metrics["tracking"] = point.v_pv * point.i_pv / sweep.pmax
            if fault := _converter_fault(point, sweep, self._battery_voltage(baseline)):
                findings.append(Finding(fault[0], capture.end, fault[1], decided=capture.end))
        notes = _blind_spots(comparison, layout, reference)
        units = {name: KEY_FIGURES.get(name, "") for name in metrics}
        return Detection(
            findings, metrics, notes=notes, plots=lambda: _plots(sweep, found), units=units
        )

    def _reference(self, baseline: Sequence[Capture]) -> Reference:
        if self.module and not baseline:
            return _rated(module_of(self.module), self.modules, self.strings or 1)
        then = _conditions(baseline[0], self.reference_irradiance, self.reference_temperature)
        reference = Reference.measured(read_reference(baseline[0]), then)
        if np.abs(reference.quirks).max() > _ODD_REFERENCE:
            raise CaptureError(
                "the healthy reference has a step in it, as from shade or damage; "
                "take it again, or check that the two curves are not swapped"
            )
        if self.voc_per_kelvin:
            return replace(reference, voc_per_kelvin=self.voc_per_kelvin, voc_per_kelvin_error=0.08)
        return reference

    def _layout(self, reference: Reference, measured: bool) -> Layout:
        diodes = self.bypass_diodes or (module_of(self.module).bypass_diodes if self.module else 3)
        # A plan's settings are stored whole, so a 1 cannot be told from the default.
        known = not measured or self.modules > 1 or reference.cells < _ONE_MODULE_CELLS
        return Layout(reference.cells, self.modules if known else None, diodes)

    def _battery_voltage(self, baseline: Sequence[Capture]) -> float:
        healthy = operating_point(baseline[0]) if baseline else None
        return self.battery_voltage or (healthy.v_bat if healthy else _USUAL_BATTERY_V)


def _conditions(
    capture: Capture, irradiance: float | None, temperature: float | None
) -> Conditions:
    if irradiance is not None and irradiance < DARK_W_M2:
        raise CaptureError(f"at {irradiance:g} W/m2 the curve was taken in the dark")
    return Conditions(
        capture.readings.get("irradiance") if irradiance is None else irradiance,
        capture.readings.get("temperature") if temperature is None else temperature,
    )


def _converter_fault(
    point: OperatingPoint, sweep: Sweep, battery_voltage: float
) -> tuple[str, float | None] | None:
    tracking = point.v_pv * point.i_pv / sweep.pmax
    if tracking < _TRACKING and point.v_conv > 0.95 * point.v_pv:
        return "F10", None
    if point.v_bat < _FLAT_BATTERY * battery_voltage:
        return "F12", 1 - point.v_bat / battery_voltage
    if tracking < _IDLE:
        return "F09", None
    return ("F11", point.v_pv / sweep.voc) if tracking < _TRACKING else None


def _blind_spots(comparison: Comparison, layout: Layout, reference: Reference) -> list[str]:
    notes = [
        f"without `{setting}` and `reference_{setting}`, {faults} cannot be told from the weather"
        for known, setting, faults in (
            (comparison.knows_light, "irradiance", "even shade and open strings"),
            (comparison.knows_heat, "temperature", "overheating and shorts in a long string"),
        )
        if not known
    ]
    groups = layout.modules * layout.bypass_diodes if layout.modules else layout.cells / 20
    kelvin = 1 / (groups * abs(reference.voc_per_kelvin))
    if comparison.knows_heat and kelvin < 4 * comparison.heat_error:
        notes.append(
            f"one shorted bypass diode lowers Voc as {kelvin:.2g} K would, and the temperature is "
            f"known to {comparison.heat_error:.2g} K, so it may be missed or falsely found"
        )
    return notes


def _plots(sweep: Sweep, found: Diagnosis) -> list[Plot]:
    lines = [
        Line("measured", sweep.voltage, sweep.current, "points"),
        Line("best fit", *found.fitted),
        Line("healthy", *found.healthy, "limit"),
    ]
    powers = [Line(line.label, line.x, line.x * line.y, line.style) for line in lines]
    return [
        Plot(f"I-V curve: {found.fault}", "voltage (V)", "current (A)", lines),
        Plot("P-V curve", "voltage (V)", "power (W)", powers),
    ]
