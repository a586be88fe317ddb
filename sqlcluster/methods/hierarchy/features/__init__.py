"""BIRCH's tree of clustering features, and the rows that go into it."""
