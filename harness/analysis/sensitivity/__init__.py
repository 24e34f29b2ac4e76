"""The search for the smallest fault that a detector finds."""
