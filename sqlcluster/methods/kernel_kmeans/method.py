"""Kernel k-means."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa

from sqlcluster.errors import InputError
from sqlcluster.inputs.arguments import one_of, whole_number
from sqlcluster.inputs.points import Points
from sqlcluster.inputs.reading import take_snapshot
from sqlcluster.methods.kernel_kmeans.features import (
    FOLDER,
    ByKernel,
    KernelFunction,
    fit_features,
    usual_width,
)
from sqlcluster.methods.kmeans.initialisation import options_of, with_means
from sqlcluster.methods.kmeans.picture import PROFILES
from sqlcluster.methods.kmeans.pool import affordable_k
from sqlcluster.methods.kmeans.relocation import limits_of, stacked
from sqlcluster.methods.kmeans.result import Partition, partition
from sqlcluster.methods.kmeans.rows import held
from sqlcluster.methods.kmeans.space import space_of
from sqlcluster.methods.on_sites import all_sites
from sqlcluster.methods.run import finished, hinted, running
from sqlcluster.results.method import Method

KERNELS = ("gaussian", "polynomial", "linear")
MOST_ROWS = 10_000
METHOD = Method("Kernel k-means", ByKernel, PROFILES, follows_shapes=True)


@hinted
def kernel_kmeans(
    points: Points | object,
    *,
    k: int,
    kernel: Literal["gaussian", "polynomial", "linear"] = "gaussian",
    bandwidth: float | str | None = None,
    degree: int | None = None,
    restarts: int | None = None,
    max_iter: int = 300,
    seed: int = 0,
    stable_with: str | None = None,
) -> Partition:
    """Run k-means in the feature space of a kernel, where boundaries may curve.

    Args:
        points: The rows to cluster: up to 10,000 different ones in a group.
        k: The number of clusters.
        kernel: exp(-distance² / (2 bandwidth²)), (1 + x·y)^degree, or x·y.
        bandwidth: Of the gaussian kernel. Default: the distance within which a tenth of the pairs
            of rows lie.
        degree: Of the polynomial kernel. Default: 2.
        restarts: How many starts to try. Default: 10, or fewer where each takes long.
        max_iter: The most times that centres move.
        seed: Of all that is random.
        stable_with: The name of a saved result, whose numbers the matching clusters keep.

    Cost:
        All pairs of rows, and then k-means in up to as many columns as there are rows.

    Reference:
        Dhillon, Guan and Kulis, KDD 2004.

    Example:
        >>> import sqlcluster as sc
        >>> points = sc.points({"x": [-9, -1, 0, 1, 9]})
        >>> sc.kernel_kmeans(points, k=2, kernel="polynomial").labels.df()["cluster"].tolist()
        [0, 1, 1, 1, 0]
    """
    points = with_means(points, "Kernel k-means")
    count, limits = whole_number("k", k), limits_of(max_iter, 0)
    options = options_of(points, count, "kmeans++", restarts, limits, seed)
    name = one_of("kernel", "gaussian" if str(kernel) == "rbf" else kernel, KERNELS)
    owners = {"gaussian": ("bandwidth", bandwidth), "polynomial": ("degree", degree)}
    for owner, (option, value) in owners.items():
        if value is not None and name != owner:
            raise InputError(f"{option} belongs to the {owner} kernel, not to the {name} one.")
    metric = points.metric
    length = None if bandwidth is None else metric.length("bandwidth", bandwidth)
    power = 2 if degree is None else whole_number("degree", degree, most=10)

    with running(points) as work:
        snapshot = take_snapshot(points, work)
        space = space_of(work, snapshot)
        sites = all_sites(work, snapshot, "Kernel k-means", MOST_ROWS, "hdbscan or kmeans")
        block = held(work, sites.snapshot, space, weight="weight").block
        k_of = affordable_k(work, snapshot, np.bincount(block.g), count)
        values: dict[str, float] = {"k": count}
        parameters, width = {"k": f"{count:,}", "kernel": name}, 1.0
        if name == "gaussian":
            length = length or float(f"{metric.off_axes(usual_width(block)):.3g}")
            width, values["bandwidth"] = metric.on_axes(length), length
            parameters["bandwidth"] = metric.show_length(length) + " (chosen)" * (bandwidth is None)
        elif name == "polynomial":
            values["degree"], parameters["degree"] = power, str(power)
        similarity = KernelFunction(name, width, power)

        work.stage("Clustering features", 0.5)
        label, distance, share, square, histories = fit_features(similarity, block, k_of, options)
        named = {"distance": distance, "share": share, "square": square}
        table = pa.table({"site": block.rid, "part": block.g * count + label, **named})
        model = work.upload("model", table)
        labeller = ByKernel(similarity, work.render(FOLDER + "weighed", sites=sites, model=model))
        labels = work.view(FOLDER + "labels", members=sites.members(work), model=model)
        assignment = partition(work, snapshot, METHOD, labels, labeller)
        assignment = replace(assignment, parameters=parameters, values=values)
        return finished(Partition(work, snapshot, assignment, stacked(histories)), stable_with)
