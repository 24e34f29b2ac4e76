"""Judges the trips and the ride-through of an unmodified inverter against a grid code."""
