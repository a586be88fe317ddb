"""For methods that work on sites in the driver, and hand back a row for each."""

import math

import numpy as np
import pyarrow as pa

from sqlcluster.compute.arrays import Array
from sqlcluster.compute.placement import require_memory
from sqlcluster.engines.workspace import Relation, Workspace
from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import whole_number
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.neighbours.sites import SiteFigures, Sites, sites_of


def all_sites(
    work: Workspace, snapshot: Snapshot, method: str, most: int, instead: str, matrices: float = 1
) -> Sites:
    """For a method that holds all pairs of a group's sites."""
    sites = sites_of(work, snapshot, 1)
    largest = sites.count
    if snapshot.groups and largest > min(most, 1000):
        [(largest,)] = work.fetch("neighbours/sites/largest_group", sites=sites.table)
    if largest > most:
        raise InputError(
            f"{method} needs all pairs, and takes up to {most:,} different rows"
            f"{' in a group' * bool(snapshot.groups)}, not {largest:,}. Use {instead}."
        )
    require_memory(work, method, 8 * matrices * largest**2, f"use {instead}")
    return sites


def size_or_auto(given: object) -> int | None:
    """Checks a `min_cluster_size`. None stands for auto."""
    if not isinstance(given, str):
        return whole_number("min_cluster_size", given, 2)
    if given.lower() != "auto":
        raise InputError(f"min_cluster_size must be a whole number or auto, not {given!r}.")
    return None


def usual_cluster_size(figures: SiteFigures) -> int:
    """The weight of √rows usual rows, in a group of the mean size; but at least 5."""
    groups, rows = np.count_nonzero(np.bincount(figures.g)) or 1, int(figures.copies.sum()) or 1
    return max(round(math.fsum(figures.weight) / rows * math.sqrt(rows / groups)), 5)


def nullable(values: Array) -> pa.Array:
    """NULL for an undefined distance or a negative number."""
    return pa.array(values, mask=~np.isfinite(values) | (values < 0))


def upload_sites(work: Workspace, step: str, **columns: Array) -> Relation:
    """A table of `site` and these columns."""
    count = len(next(iter(columns.values())))
    named = {name: nullable(values) for name, values in columns.items()}
    return work.upload(step, pa.table({"site": np.arange(count), **named}))


def rows_by_site(work: Workspace, snapshot: Snapshot, members: str, **columns: Array) -> str:
    """A query of the rows in `members`, each with these values of its site."""
    values = {"sites": upload_sites(work, "parts", **columns), "columns": columns}
    return work.render("methods/sites/assignment", snapshot=snapshot, members=members, **values)


def rows_by_rid(work: Workspace, snapshot: Snapshot, rid: Array, **columns: Array) -> str:
    """A query of the usable rows, each with these values."""
    named = {name: nullable(values) for name, values in columns.items()}
    found = work.upload("parts", pa.table({"rid": rid, **named}))
    return work.render("methods/sites/by_rid", snapshot=snapshot, found=found, columns=columns)


def census_of(work: Workspace, first_rid: Array, copies: Array | None, part: Array) -> str:
    """Each part's first row and size, which spares the engine a pass over the rows."""
    place = np.maximum(part, -1).astype(np.int64) + 1
    sizes = np.bincount(place, copies, 1).astype(np.int64)
    first = np.full(len(sizes), np.iinfo(np.int64).max)
    np.minimum.at(first, place, first_rid)
    parts = np.flatnonzero(sizes[1:])
    census = {"part": parts, "first_rid": first[parts + 1], "n": sizes[parts + 1]}
    return work.upload("census", pa.table(census)).select
