"""Compiles every loop ahead of its use, by running each on a few rows."""

import inspect
import warnings
from pathlib import Path

import numpy as np

import sqlcluster as sc
from sqlcluster.compute import loop_cache, loops
from sqlcluster.compute.arrays import Array
from sqlcluster.errors import EngineError, InputError, SqlclusterWarning
from sqlcluster.faces import state_of
from sqlcluster.methods.leiden.iteration import renumber
from sqlcluster.neighbours.approximate import approximate_graph
from sqlcluster.neighbours.shortlists import empty_shortlists, merge_into
from sqlcluster.registry import METHODS


def warm() -> tuple[int, Path]:
    """How many loops are on disk now, and where."""
    if loops.backend().IS_OFF:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    folder = _folder()
    with loops.always("compiled"):
        run_every_loop()
    forms = [loop.form("compiled") for loop in loops.LOOPS if not loop.intrinsic]
    used = [form for form in forms if form.signatures]
    if lost := sum(not loops.backend().is_kept(form) for form in used):
        raise EngineError(f"{lost} compiled loops could not be written to {folder}. Is it full?")
    return sum(1 for _ in folder.glob("*/*.nbi")), folder


def _folder() -> Path:
    """A run would go on to the next folder, but an image must have its loops where it was told."""
    folders = loop_cache.folders()
    refusals = []
    for folder in folders[:1] if loop_cache.chosen() else folders:
        if not (error := loop_cache.obstacle(folder)):
            return folder
        refusals.append(f"{folder.parent} ({error.strerror})")
    raise InputError(
        f"The compiled loops cannot be written to {' or '.join(refusals)}. "
        "Set NUMBA_CACHE_DIR to a folder that this user may write, here and in later runs."
    )


def run_every_loop() -> None:
    random = np.random.default_rng(0)
    label = np.arange(150) % 3
    x, y = (label * 10 + random.normal(size=(2, len(label)))).round(1)
    with sc.connect() as db, warnings.catch_warnings():
        warnings.simplefilter("ignore", SqlclusterWarning)
        points = db.points({"x": x, "y": y, "label": label}, columns=["x", "y"])
        for name in METHODS:
            method = getattr(sc, name)
            method(points, **{"k": 3} if "k" in inspect.signature(method).parameters else {})
        sc.auto(points)
        sc.kmeans(points, k=3, max_size=50)
        sc.dbscan(points, eps=1, min_pts=4, execution="driver")
        sc.eps_join(points, eps=1, execution="driver")
        sc.hdbscan(points, min_pts=30)
        sc.hdbscan(points, execution="sql")
        sc.hdbscan(db.points(random.normal(size=(40, 40))))
        sc.optics(points, min_pts=5, xi=0.1)
        sc.optics(points, min_pts=5, max_eps=2)
        sc.agnes(points, k=3, linkage="0.5,0.5,0,0")
        _ = sc.agnes(points, k=3, linkage="single").cophenetic_correlation
        sc.birch(points, k=3, max_leaves=20)
        sc.evaluate(points, labels="label", truth="label", measures=["silhouette", "dbcv", "ami"])
        sc.leiden(db.points({"text": list(map(str, x))}, metric="trigram"))
        renumber(np.arange(2))  # Python calls it only where no resolution gives k communities.
        for kind in (np.float32, np.float64):
            _run_on_vectors(db, random.normal(size=(260, 256)).astype(kind))


def _run_on_vectors(db: sc.Database, values: Array) -> None:
    found = state_of(sc.kmeans(db.points({"v": values}), k=16, restarts=1, max_iter=3))
    # The approximate join would leave so few rows to the exact one.
    with found.work.working("Compiling"):
        approximate_graph(found.work, found.snapshot, 3, 0)
    merge_into(*(empty_shortlists(1, 1, np.float32) for _ in range(2)))
