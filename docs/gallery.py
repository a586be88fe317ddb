"""Draws pictures/gallery.png: several methods on the same rows."""

from pathlib import Path

from matplotlib.figure import Figure

import sqlcluster as sc
from sqlcluster.plots.figures import colours_of

CALLS = {
    "dbscan": {"eps": 1.5, "min_pts": 10},
    "hdbscan": {"min_cluster_size": 100, "min_pts": 15},
    "mean_shift": {"bandwidth": 12},
    "sting": {"levels": 7, "min_density": 1.2, "radius": 2},
    "wavecluster": {"intervals": 64, "threshold": 1.5},
    "kmeans": {"k": 5},
    "gmm": {"k": 5},
    "pam": {"k": 5},
    "agnes": {"linkage": "ward", "k": 5},
    "birch": {"threshold": 3, "min_pts": 12, "linkage": "single", "k": 5},
    "chameleon": {"k": 5, "neighbours": 8, "alpha": 4},
    "spectral": {"k": 5, "eps": 1.5},
}


def draw(fixtures: Path, path: Path) -> None:
    points = sc.points(fixtures / "shapes.parquet", id="id", columns=["x", "y"])
    figure = Figure(figsize=(12, 6.6), dpi=110, layout="constrained")
    for axes, (name, options) in zip(figure.subplots(3, 4).flat, CALLS.items(), strict=True):
        rows = getattr(sc, name)(points, **options).rows.df()
        axes.scatter(
            rows["x"], rows["y"], s=2, linewidths=0, c=colours_of(rows["cluster"].to_numpy())
        )
        axes.set_title(name, fontsize=11)
        axes.set_axis_off()
    figure.savefig(path)
