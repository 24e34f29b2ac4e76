"""Supplies and scopes that a YAML file describes, in place of a driver."""
