"""Where a step runs, and what compiled steps share."""
