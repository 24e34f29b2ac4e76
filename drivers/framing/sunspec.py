"""SunSpec's names for an inverter's states, events and trip models."""

STATES = ("off", "asleep", "starting", "running", "throttled", "stopping", "fault", "standby")
"""Model 701 numbers them from 0, and the older models from 1."""
EVENTS = (
    "ground_fault",
    "dc_over_voltage",
    "ac_disconnect",
    "dc_disconnect",
    "grid_disconnect",
    "cabinet_open",
    "manual_shutdown",
    "over_temperature",
    "over_frequency",
    "under_frequency",
    "over_voltage",
    "under_voltage",
    "blown_string_fuse",
    "under_temperature",
    "memory_loss",
    "self_test_failure",
    "manufacturer_alarm",
)
"""The bits of `Evt1` and `Alrm`, from bit 0."""
TRIP_MODELS = {
    "under_voltage": 707,
    "over_voltage": 708,
    "under_frequency": 709,
    "over_frequency": 710,
}
