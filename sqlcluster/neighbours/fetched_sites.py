"""The same sites as `sites.py` makes in SQL, for a method that fetches all rows in any case."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sqlcluster.compute.arrays import Array
from sqlcluster.engines.workspace import Workspace
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.inputs.two_tables import whole
from sqlcluster.interrupts import aside
from sqlcluster.neighbours.positions import fetch_positions
from sqlcluster.neighbours.sites import FOLDER, SiteFigures

_ODD = np.uint64(0x9E3779B97F4A7C15)


class FetchedSites(NamedTuple):
    figures: SiteFigures
    # The located columns.
    coordinates: Array
    # Of each usable row.
    rid: Array
    site: Array


def fetch_sites(work: Workspace, snapshot: Snapshot, min_pts: int) -> FetchedSites:
    weights, width = ["weight", "mass"] * bool(snapshot.roles.weight), len(snapshot.located)
    side = replace(whole(snapshot), rows=weighed_rows(work, snapshot, min_pts))
    rows = fetch_positions(work, snapshot, side, snapshot.located + weights, by_column=True)
    rid, g, columns = rows.rid, rows.g, rows.coordinates.T
    if snapshot.groups or (rid[1:] < rid[:-1]).any():
        order = aside(np.lexsort, (rid, g)) if snapshot.groups else aside(np.argsort, rid)
        rid, g, columns = rid[order], g[order], columns[:, order]
    first = aside(_first_copies, g, columns[:width])
    is_first = first == np.arange(len(first))
    site, kept = (np.cumsum(is_first) - 1)[first], slice(None) if is_first.all() else is_first
    copies = np.bincount(site)
    sums = [np.bincount(site, column) for column in columns[width:]] or [copies.astype(float)] * 2
    figures = SiteFigures(g[kept], rid[kept], copies, *sums)
    return FetchedSites(figures, columns[:width, kept].T, rid, site)


def weighed_rows(work: Workspace, snapshot: Snapshot, min_pts: int) -> str:
    """The usable rows, and if they have weights their `weight` and `mass`."""
    if not snapshot.roles.weight:
        return snapshot.usable_rows
    return work.render(FOLDER + "weighed", snapshot=snapshot, min_pts=min_pts)


def _first_copies(g: Array, columns: Array) -> Array:
    """For each row the first that equals it. Only rows that share a hash are compared."""
    hashes, first = g.astype(np.uint64), np.arange(len(g))
    for column in columns:
        hashes ^= (column + 0.0).view(np.uint64)  # Adding zero drops the sign of a zero.
        hashes *= _ODD
        hashes ^= hashes >> np.uint64(29)
    ordered = np.sort(hashes)
    if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        alike = np.flatnonzero(shared[np.searchsorted(shared[:-1], hashes)] == hashes)
        alike = alike[np.lexsort((*columns[:, alike], g[alike]))]
        keys = np.vstack([columns[:, alike], g[alike]])
        begins = np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0))
        first[alike] = alike[begins][np.cumsum(begins) - 1]
    return first
