"""An emulated oscilloscope, and a module for each dialect."""
