"""The physics of the `grid-tied` rig."""
