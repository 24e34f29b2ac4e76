"""The tables, their column types, and the totals kept beside them."""
