"""The physics of the `pv-array` rig."""
