"""What shows a sample's clusters apart: two columns, Fisher's discriminants, or their centres."""

import itertools

import numpy as np

from sqlcluster.compute.arrays import Array

MOST_PAIRED, NEIGHBOURS = 7, 5
# Plain axes are easier to read, so others must put this share more rows among their own.
CLEARLY_BETTER = 0.1
# A usual row is drawn to its nearest centre e^PULL times as strongly as to the next.
MOST_CENTRES, PULL = 200, 4


def purity(places: Array, label: Array) -> float:
    """The share of the rows' nearest neighbours on the page that are in their own cluster."""
    from scipy.spatial import KDTree

    if len(label) <= NEIGHBOURS:
        return 1.0
    on_page = places / np.maximum(np.ptp(places, axis=0), 1e-300)
    # Rows that share a dot hide each other, so a speck of noise makes them neighbours by chance.
    on_page += np.random.default_rng(0).normal(0, 0.003, on_page.shape)
    near = KDTree(on_page).query(on_page, NEIGHBOURS + 1)[1][:, 1:]
    return round(float((label[near] == label[:, None]).mean()), 2)


def _means(values: Array, label: Array) -> Array:
    """Each row's cluster's."""
    own = np.unique(label, return_inverse=True)[1]
    return np.column_stack([(np.bincount(own, v) / np.bincount(own))[own] for v in values.T])


def best_pair(standard: Array, label: Array) -> tuple[int, int]:
    """Of z-scores. Among equals, those whose clusters' means differ most."""
    between = _means(standard, label).var(axis=0).round(6)
    pairs = itertools.combinations(np.argsort(-between, kind="stable")[:MOST_PAIRED].tolist(), 2)
    first, second = sorted(max(pairs, key=lambda pair: purity(standard[:, pair], label)))
    return first, second


def discriminants(centred: Array, label: Array) -> Array:
    """Two directions, as columns. Where two clusters give only one, the widest other follows."""
    from scipy.linalg import eigh

    means, size = _means(centred, label), centred.shape[1]
    between, total = means.T @ means, centred.T @ centred
    within = total - between + np.eye(size) * (np.trace(total) / size * 0.01 + 1e-300)
    directions = eigh(between + 1e-3 * total, within)[1][:, ::-1][:, :2]
    directions *= np.sign(directions[np.abs(directions).argmax(axis=0), [0, 1]])
    scaled: Array = directions / (centred @ directions).std(axis=0).clip(1e-300)
    return scaled


def is_clearly_better(places: Array, plain: Array, label: Array) -> bool:
    return purity(places, label) >= purity(plain, label) + CLEARLY_BETTER


def among_centres(values: Array, label: Array) -> Array:
    """For more clusters than any plane can part: each row is drawn to the centres that it is near.

    The labels only give the centres, so a row that lies nearer to another is seen there.
    """
    from scipy.spatial.distance import cdist
    from scipy.special import softmax

    clusters, sizes = np.unique(label[label >= 0], return_counts=True)
    largest = clusters[np.argsort(-sizes, kind="stable")[:MOST_CENTRES]]
    centres = np.array([values[label == cluster].mean(axis=0) for cluster in largest])
    apart, homes = cdist(centres, centres), centres[:, :2]
    for _ in range(200):  # Metric scaling by majorisation (de Leeuw 1977).
        ratios = apart / np.maximum(cdist(homes, homes), 1e-9 * apart.max() + 1e-300)
        homes = (ratios.sum(axis=1)[:, None] * homes - ratios @ homes) / len(homes)
    squares = cdist(values, centres, "sqeuclidean")
    lead = np.median(np.diff(np.sort(squares, axis=1)[:, :2]))
    pulls = softmax(-squares / max(lead / PULL, 1e-300), axis=1)
    # Within its cloud a row keeps the place that the leading axes give it.
    own = (values - pulls @ centres)[:, :2]
    room = np.median(np.sort(cdist(homes, homes), axis=1)[:, 1]) / 5
    places: Array = pulls @ homes + own * room / max(own.std(), 1e-300)
    return places
