"""Simulators' own output files."""
