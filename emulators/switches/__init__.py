"""An emulated box of relays, and the dialects that it speaks."""
