"""Tells when near rows have chained unlike ones into one cluster, where shape means nothing."""

import numpy as np

from sqlcluster.errors import warn
from sqlcluster.inputs.metrics.general import Edit
from sqlcluster.neighbours.sparse_vectors import has_tokens
from sqlcluster.results.builder import Result

FOLDER = "methods/dbscan/chaining/"
FEWEST_ROWS, SAMPLE_ROWS = 20, 60
# A chain has most clustered rows and this share of all. Its usual pair is this many eps apart.
LEAST_SHARE, LEAST_STRETCH = 0.1, 1.5


def warn_of_chaining(result: Result, eps: float) -> bool:
    work, snapshot = result.work, result.snapshot
    metric, usable = snapshot.metric, snapshot.rows - snapshot.skipped
    if snapshot.has_shape or snapshot.supplied or snapshot.roles.time or not result.state.clusters:
        return False
    [(cluster, size)] = work.fetch(FOLDER + "largest", numbering=result.numbering)
    if size < max(FEWEST_ROWS, result.state.clustered / 2, usable * LEAST_SHARE):
        return False
    with work.scratch():
        rows = work.render(FOLDER + "members", labelled=result.labelled, cluster=cluster)
        drawn = work.table("neighbours/sampling/sample", rows=rows, count=SAMPLE_ROWS)
        sample = work.table("neighbours/driver/chosen", rows=snapshot.table.select, chosen=drawn)
        [distances] = work.columns(FOLDER + "distances", sample=sample, snapshot=snapshot)
    # Distances that end at 1 cannot stretch further.
    far = min(LEAST_STRETCH * eps, (1 + eps) / 2) if has_tokens(snapshot) else LEAST_STRETCH * eps
    if not (usual := float(np.nanmedian(distances))) > max(far, eps):
        return False
    cure = "Lower eps, or use leiden, which parts such chains"
    if isinstance(metric, Edit):
        cure = "Short texts are all a few edits apart: use metric='trigram' with eps near 0.3"
    warn(
        f"Chaining has put {size:,} of {usable:,} rows in cluster {cluster}, where a usual pair "
        f"lies {usual:.3g} apart and eps is {metric.show_length(eps)}. {cure}."
    )
    return True
