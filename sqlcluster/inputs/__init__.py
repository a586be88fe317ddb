"""From a source to checked, scaled coordinates in a work table."""
