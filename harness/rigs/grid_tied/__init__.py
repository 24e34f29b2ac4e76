"""The `grid-tied` rig and its faults."""
