"""The statements behind the queries and the SQL views. Nothing here opens a database."""
