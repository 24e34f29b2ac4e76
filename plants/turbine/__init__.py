"""The physics of the `turbine` rig."""
