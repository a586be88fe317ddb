"""`State`: what is known of a result without a query. A fresh and a loaded one have the same."""

from dataclasses import dataclass, field

from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.results.assignment import Assignment


@dataclass(frozen=True)
class State:
    snapshot: Snapshot
    assignment: Assignment
    clusters: int
    clustered: int
    seconds: float
    # The least number that no cluster has had, here or in the results that this one continues.
    next_number: int
    # How many rows' values left a server for Python.
    fetched: int = 0
    # With `stable_with`, what became of the earlier clusters.
    changes: str = ""
    # Our columns that `.rows` has under another name, since the source has that one.
    renamed: dict[str, str] = field(default_factory=dict)
    # The rows of the largest cluster. A loaded result does not know them.
    largest: int = 0
    # What `auto` saw and chose, in words.
    notes: dict[str, str] = field(default_factory=dict)
    # What the user calls some clusters.
    names: dict[int, str] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, int]:
        rows, core, skipped = self.snapshot.rows, self.assignment.core, self.snapshot.skipped
        roles = {} if core is None else {"core": core, "border": self.clustered - core}
        return {**roles, "noise": rows - self.clustered - skipped, "skipped": skipped}
