"""From plan files to validated cases."""
