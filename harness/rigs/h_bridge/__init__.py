"""The `h-bridge` rig and its faults."""
