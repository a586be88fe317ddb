"""Finding points that lie close together, and what they connect."""
