"""The capability of a converter under test, and its SunSpec driver."""
