"""A stock grid-tied inverter as its terminals show it: protection, ride-through and restart."""
