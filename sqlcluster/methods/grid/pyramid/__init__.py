"""The grid of STING: its levels, how it is stored, and the questions that it answers."""
