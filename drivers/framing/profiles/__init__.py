"""The vendor model's settings and fault codes, one module for each kind of converter."""
