"""Files of named arrays: MATLAB, HDF5, NumPy and JSON."""
