"""One folder for each rig, beside the base classes that they share."""
