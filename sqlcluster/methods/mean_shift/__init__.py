"""Mean shift, and the hill climbing that DENCLUE shares."""
