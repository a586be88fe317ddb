"""Co-association."""
