"""PostgreSQL, through SQLAlchemy and psycopg 3."""
