"""The `pv-array` rig and its faults."""
