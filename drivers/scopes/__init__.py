"""The oscilloscope capability, and a module for each dialect."""
