"""The parts of gmm."""
