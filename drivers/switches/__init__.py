"""The capability of a box of relays, and its drivers."""
