"""How `kalman` decides: three relations between the channels, learned from a healthy run."""
