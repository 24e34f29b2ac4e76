"""An emulated converter's firmware, and its SunSpec registers."""
