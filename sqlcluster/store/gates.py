"""The quality gates of a job. They are saved with its result, and hold for its updates too."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sqlcluster.errors import GateError
from sqlcluster.results.external import agreement

SHARES, COUNTS = ("max_noise", "min_agreement"), ("min_clusters", "max_clusters")


def pass_gates(
    gates: Mapping[str, float],
    name: str,
    counts: Mapping[str, int],
    overlap: Callable[[], Sequence[tuple[int, int, int]] | None],
) -> float | None:
    """`overlap` counts rows by their new and their last label.

    Returns the ARI, if it was needed.
    """
    noise = counts["noise"] / max(counts["rows"] - counts["skipped"], 1)
    clusters = counts["clusters"]
    cells = overlap() if "min_agreement" in gates else None
    ari = None if cells is None else _ari(cells)
    found = {
        "max_noise": (noise, f"{noise:.1%} of the rows are noise, above"),
        "min_clusters": (clusters, f"the clusters number {clusters:,}, below"),
        "max_clusters": (clusters, f"the clusters number {clusters:,}, above"),
        "min_agreement": (ari, f"the ARI with the last run is {ari or 0:.3f}, below"),
    }
    failed = [
        f"{words} {gate} {gates[gate]:g}"
        for gate, (value, words) in found.items()
        if gate in gates and value is not None
        if (value > gates[gate] if gate.startswith("max") else value < gates[gate])
    ]
    if failed:
        raise GateError(
            f"A gate failed: {'; '.join(failed)}. Nothing was saved, so {name!r} is as it was."
        )
    return ari


def _ari(cells: Sequence[tuple[int, int, int]]) -> float:
    """With noise as one cluster."""
    ours, theirs, rows = np.array(cells, np.int64).reshape(-1, 3).T
    return agreement(ours + 1, theirs + 1, rows.astype(float)).get("ari", 0.0)
