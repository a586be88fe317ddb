"""`update`: a saved result takes in what has happened to its source."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from sqlcluster.engines.targets import saving
from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError, counted, warn
from sqlcluster.inputs.database import Database
from sqlcluster.inputs.new_rows import snapshot_alike
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.inputs.snapshot import Snapshot
from sqlcluster.jobs.checking import faults_of
from sqlcluster.jobs.loading import FOLDER, SavedClustering, load
from sqlcluster.jobs.patching import Patch
from sqlcluster.jobs.saving import save
from sqlcluster.jobs.stored import DamagedError, no_result, require_stored, result_name
from sqlcluster.methods.density.dbscan import assignment_of, cluster_densely, has_cells
from sqlcluster.results.clustering import Clustering


def update(database: Database, name: str, source: object) -> Clustering:
    engine = database._engine
    with closing(database._workspace()) as work, work.working("Reading the points"):
        if engine.settings.read_only:
            raise InputError(f"Cannot update {name!r}: the database was opened read-only.")
        if (full := result_name(engine, name)) is None:
            raise no_result(engine, name)
        # The turn spans the reading too, or another's save would make it all in vain.
        with saving(engine, name), engine.saver.turn(full):
            _update(
                work,
                SavedClustering(work.branch(), database, require_stored(engine, name), source),
                name,
            )
        return load(database, name, source, reads_rows=False)


def _update(work: Workspace, saved: SavedClustering, name: str) -> None:
    stored = saved._stored
    method, is_stable = (stored.definition[key] for key in ("method", "is_stable"))
    if method not in ("DBSCAN", "BIRCH", "STING"):
        raise InputError(
            f"Only DBSCAN, BIRCH and STING can be updated, not {method}. Run it again with "
            "stable_with, or use predict."
        )
    faults = faults_of(work, stored, ["", "model", *stored.definition["tables"]])
    for ending, fault in faults.items():
        # DBSCAN can start afresh. The others build on their model, and on the labels' ids.
        if not (fault.is_in_rows and method == "DBSCAN" and ending != "model"):
            raise DamagedError(stored.name, fault.words)
    if faults:
        warn(f"All rows are clustered again, since {next(iter(faults.values())).words}.")
    if method == "DBSCAN":
        # Format 1 has no checksums, by which alone the saved rows can be trusted.
        is_sound = not faults and "checks" in stored.definition
        found = _dbscan(work, saved, saved.points_now(), name, is_sound)
    else:
        found = (_birch if method == "BIRCH" else _sting)(work, saved, saved.points_now(), name)
    if found is not None:
        found._continues = name, stored.token
        gates = stored.definition["gates"]
        save(found, name, True, name if is_stable else None, action="update", gates=gates)


def _dbscan(
    work: Workspace, saved: SavedClustering, points: Points, name: str, is_sound: bool
) -> Clustering | None:
    time, definition = saved._snapshot.roles.time, saved._stored.definition
    snapshot = take_snapshot(points, work, time.column.shown if time else None)
    # Scales and imputed means follow from all rows, so that any new row moves every other.
    moves_all = points._missing == "impute" or any(scales for scales, _ in snapshot.steps)
    same_ids = [f.column.type for f in snapshot.roles.ids] == [
        f.column.type for f in saved._snapshot.roles.ids
    ]
    if (
        is_sound
        and has_cells(work, snapshot)
        and same_ids
        and not moves_all
        and Patch(work, saved, snapshot, name).make()
    ):
        return None
    found = cluster_densely(work, snapshot, **definition["call"])
    return Clustering(
        work, snapshot, assignment_of(found, definition["parameters"], definition["call"])
    )


def _added(work: Workspace, saved: SavedClustering, snapshot: Snapshot) -> Snapshot:
    """The usable rows that the model has not yet taken in."""
    table = saved.beside_labels(work, snapshot)
    [(known,)] = work.fetch(FOLDER + "count_known", rows=table)
    if gone := saved._snapshot.rows - known:
        warn(
            f"The model still counts {counted(gone, 'row')} that the source has lost. Run the "
            "method again to forget them."
        )
    new = work.table(FOLDER + "added", rows=table, snapshot=snapshot)
    return replace(snapshot, table=new, rows=new.rows, skipped=0, usable="TRUE")


def _birch(work: Workspace, saved: SavedClustering, points: Points, name: str) -> Clustering:
    from sqlcluster.methods.hierarchy.cuts import Cut
    from sqlcluster.methods.hierarchy.features.result import Plan, clustered
    from sqlcluster.methods.hierarchy.features.scanning import CfForest
    from sqlcluster.methods.hierarchy.linkages import Linkage

    state, snapshot = (
        saved._stored.definition["state"],
        snapshot_alike(work, saved._snapshot, points),
    )
    forest = CfForest.restored(state["forest"])
    forest.scan(work, _added(work, saved, snapshot))
    plan = Plan(Linkage(state["linkage"][0], tuple(state["linkage"][1])), state["min_pts"], "auto")
    return clustered(work, snapshot, forest, plan, Cut(**state["cut"]))


def _sting(work: Workspace, saved: SavedClustering, points: Points, name: str) -> Clustering:
    from sqlcluster.methods.grid.pyramid.levels import extended
    from sqlcluster.methods.grid.pyramid.storing import from_stored
    from sqlcluster.methods.grid.sting import regions_of

    pyramid = from_stored(work, f"SELECT * FROM {saved._stored.tables['grid']}", name)
    snapshot = take_snapshot(points, work, attributes=pyramid.layout.attributes)
    pyramid = extended(work, pyramid, _added(work, saved, snapshot), lambda table: table)
    return regions_of(work, snapshot, pyramid, None, saved._stored.definition["call"])
