"""YAML files with line numbers, includes, sweeps, and the problems found in them."""
