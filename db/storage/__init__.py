"""Opening a results database on SQLite or PostgreSQL."""
