"""Checks that a bench's instruments do what their drivers rely on."""
