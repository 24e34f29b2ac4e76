"""A lab's own detectors, which a plan names: Python, a C library, or the device's alarm."""
