"""Emulated DC and grid sources, and a module for each dialect."""
