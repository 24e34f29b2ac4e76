"""Measures what an inverter's output does when the grid leaves its normal range."""
