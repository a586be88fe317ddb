"""What all pictures share. They need the extra `plot`."""
