"""The physics of the `h-bridge` rig."""
