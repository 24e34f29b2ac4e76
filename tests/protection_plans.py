"""Plans for the protection rig, and what each of the emulated unit's defects must fail."""

from support import run_plan

II, III = "ieee-1547-cat-ii", "ieee-1547-cat-iii"
QUICK = "enter_service: {delay: 20 s, ramp: 20 s}, start_within: 5 s"
FAST_STAGES = ["OV2-time", "UV2-time", "OF2-time", "UF2-time"]
# The emulation, the code, the cases that must fail, and some that must still pass.
DEFECTS = [
    ("defect: late_relay", II, FAST_STAGES, ["OV2-level"]),
    ("defect: voltage_reads_low", II, ["OV1-time", "OV2-time", "UV1-level"], ["UV2-time"]),
    ("defect: frequency_reads_high", II, ["OF2-level", "OF1-level", "UF2-time"], ["OF2-time"]),
    ("disabled_stage: UV2", II, ["UV2-time", "UV2-latch"], ["UV1-time"]),
    ("settings: ieee-1547-cat-iii", II, ["OV1-latch", "UV1-time", "UV2-latch"], ["OF2-time"]),
    ("settings: ieee-1547-2003", II, ["ride-through-low-1", "rocof-up"], ["OV2-time"]),
    ("defect: never_latches", III, ["UV2-latch", "OV1-latch"], ["ride-through-low-3"]),
    ("defect: stops_in_sags", II, ["ride-through-low-1"], ["ride-through-low-2"]),
    ("defect: halves_current", II, ["ride-through-low-1"], ["ride-through-low-2"]),
    ("defect: slow_restore", III, ["ride-through-low-3", "ride-through-high-1"], ["UV2-latch"]),
    ("defect: ramps_after_pause", III, ["ride-through-low-3"], ["ride-through-low-2"]),
    ("defect: leaks_current", II, FAST_STAGES, ["OV2-level"]),
    ("defect: bursts", II, FAST_STAGES, ["OV2-level"]),
    ("defect: trips_on_phase_jump", II, ["phase-jump+20", "phase-jump-60"], ["rocof-up"]),
    ("defect: trips_on_rocof", II, ["rocof-up", "rocof-down"], ["phase-jump+20"]),
    ("defect: pauses_on_rocof", II, ["rocof-up", "rocof-down"], ["phase-jump+20"]),
    ("defect: fades_at_low_frequency", II, ["ride-through-normal-frequency-low"], ["rocof-up"]),
    ("defect: trips_on_second_sag", II, ["ride-through-consecutive"], ["ride-through-low-1"]),
    ("defect: returns_early", II, ["enter-service-low-frequency"], ["OV2-time"]),
    ("defect: ignores_window", II, ["enter-service-high-frequency"], ["OV2-time"]),
    ("defect: keeps_delay", II, ["enter-service-low-voltage"], ["enter-service-low-frequency"]),
    ("defect: no_ramp", II, ["enter-service-low-frequency"], ["OV2-time"]),
    ("defect: only_claims_trips", II, FAST_STAGES, ["OV2-level"]),
]
BENCH_FAULTS = {
    "no_output": "no steady output",
    "list_ignored": "shows no event",
    "source_trips": "had collapsed",
    "dead_probe": "'i_grid' is dead",
    "reversed_probe": "'i_grid' is reversed",
    "short_record": "too soon",
    "dc_lost": "PV source fell",
}


def plan(code=II, emulation="", setup=QUICK, rest="generate: {repeats: 1}"):
    volts = "nominal_voltage: 240 V, " * code.startswith("ieee")
    ratings = f"code: {code}, rated_power: 5 kW, {volts}dc_voltage: 380 V"
    return f"rig: protection\nsetup: {{{ratings}, {setup}}}\nemulation: {{{emulation}}}\n{rest}\n"


def results(*parts, only=(), seed=1, **named):
    return {case.case: case for case in run_plan(plan(*parts, **named), only=only, seed=seed)[1]}
