"""The capabilities of PV and grid sources, and a module for each dialect."""
