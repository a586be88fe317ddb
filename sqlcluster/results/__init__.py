"""What a method returns."""
