"""The parts of CLIQUE."""
