"""The `turbine` rig and its faults."""
