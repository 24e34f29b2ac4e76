"""The servers and protocols that emulated instruments answer on."""
