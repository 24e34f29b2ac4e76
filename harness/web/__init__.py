"""A read-only web view of a results database."""
