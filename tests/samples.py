"""Small tables for every metric, each with all its distances from elsewhere."""

import functools
from typing import NamedTuple

import brute_force
import numpy as np
import pyarrow as pa
from scipy.spatial.distance import cdist


class Sample(NamedTuple):
    columns: dict
    options: dict
    distance: np.ndarray


def numbers(random, rows, metric, columns=None, weighted=False, as_list=False, **options):
    columns = columns or int(random.integers(2, 6))
    points = random.normal(size=(rows, columns)) + random.integers(0, 3, (rows, 1)) * 3 + 1
    points[random.integers(0, rows, rows // 4)] = points[0]
    table = {"v": points.tolist()} if as_list else {f"x{i}": c for i, c in enumerate(points.T)}
    theirs = dict(options)
    if weighted:
        theirs["w"] = random.integers(1, 5, columns) / 2
        options["column_weights"] = dict(zip(table, theirs["w"], strict=True))
    if metric == "seuclidean":
        theirs["V"] = points.var(axis=0, ddof=1)
    if metric == "mahalanobis":
        theirs["VI"] = np.linalg.inv(np.cov(points.T))
    distance = cdist(points, points, {"manhattan": "cityblock"}.get(metric, metric), **theirs)
    distance[(points[:, None] == points).all(axis=2)] = 0
    return Sample(table, {"metric": metric, **options}, distance)


def lattice(random, rows):
    points = random.integers(0, 6, (rows, 2)).astype(float)
    return Sample({"x": points[:, 0], "y": points[:, 1]}, {}, brute_force.distances(points))


def places(random, rows):
    centre = [(0, 0), (50, 90), (-70, 180), (88, 20)][random.integers(4)]
    points = centre + random.uniform(-2, 2, (rows, 2))
    table = {"lat": points[:, 0].copy(), "lon": points[:, 1].copy()}
    return Sample(table, {"metric": "haversine"}, brute_force.distances(points, "haversine"))


def hamming(random, rows):
    codes, weights = random.integers(0, 3, (rows, 5)), random.integers(0, 3, 5) + np.eye(5)[0]
    table = {f"c{i}": c.astype(str).tolist() if i % 2 else c for i, c in enumerate(codes.T)}
    options = {"metric": "hamming", "column_weights": dict(zip(table, weights, strict=True))}
    return Sample(table, options, cdist(codes, codes, "hamming", w=weights))


def gower(random, rows):
    x, gappy, kind = random.normal(size=rows), random.normal(size=rows), random.integers(0, 4, rows)
    gappy[2::5] = np.nan
    terms = [np.abs(c - c[:, None]) / (np.nanmax(c) - np.nanmin(c)) for c in (x, gappy)]
    terms.append(np.where((kind == 3) | (kind[:, None] == 3), np.nan, kind != kind[:, None]))
    table = {"x": x, "gappy": gappy, "kind": [["a", "b", "c", None][k] for k in kind]}
    return Sample(table, {"metric": "gower"}, np.nanmean(terms, axis=0))


def jaccard(random, rows):
    lists = [random.integers(0, 9, random.integers(0, 7)).tolist() for _ in range(rows)]
    sets = list(map(set, lists))
    distance = [[len(a ^ b) / max(len(a | b), 1) for b in sets] for a in sets]
    return Sample({"tags": lists}, {"metric": "jaccard"}, np.array(distance))


@functools.cache
def levenshtein(a, b):
    if not (a and b):
        return len(a + b)
    changed = levenshtein(a[1:], b[1:]) + (a[0] != b[0])
    return min(levenshtein(a[1:], b) + 1, levenshtein(a, b[1:]) + 1, changed)


def edit(random, rows):
    longest = random.choice([6, 16])
    words = ["".join(random.choice(list("ab|é日"), random.integers(longest))) for _ in range(rows)]
    distance = [[levenshtein(a, b) for b in words] for a in words]
    return Sample({"word": words}, {"metric": "edit"}, np.array(distance, float))


def precomputed(random, rows):
    distance = np.triu(random.integers(1, 30, (rows, rows)), 1).astype(float)
    distance[distance > 20] = np.inf
    a, b = np.nonzero(np.isfinite(distance) & (distance > 0))
    given = {"a": b, "b": a, "distance": distance[a, b]}
    return Sample({}, {"metric": "precomputed", "distances": given}, distance + distance.T)


def of(metric, **options):
    return functools.partial(numbers, metric=metric, **options)


SAMPLES = {
    "lattice": lattice,
    "haversine": places,
    **{name: of(name, weighted=True) for name in ("euclidean", "manhattan", "cosine")},
    **{name: of(name) for name in ("chebyshev", "seuclidean", "mahalanobis")},
    "minkowski": of("minkowski", p=3.5, weighted=True),
    "wide": of("euclidean", columns=30),
    "short list": of("manhattan", as_list=True),
    "vector": of("euclidean", columns=40, as_list=True),
    "cosine vector": of("cosine", columns=40, as_list=True),
    **{sample.__name__: sample for sample in (hamming, gower, jaccard, edit, precomputed)},
}
# Where the oracle's arithmetic is the package's, eps can be a distance that occurs.
EXACT = {"lattice", "hamming", "jaccard", "edit", "precomputed"}
ONE_TABLE_ONLY = {"precomputed"}


def choose_eps(random, distance, exact):
    occurring = np.unique(distance[np.isfinite(distance) & (distance > 1e-9)].round(9))
    place = int((len(occurring) - 1) * random.random() ** 2)
    if exact:
        return float(distance[np.abs(distance - occurring[place]) < 1e-9][0])
    return float(occurring[place : place + 2].mean()) + 1e-8


def draw(name, random):
    """A table with ids and perhaps groups, the options that describe it, and its distances."""
    rows = int(random.integers(20, 60))
    columns, options, distance = SAMPLES[name](random, rows)
    table = pa.table({"id": np.arange(rows), **columns})
    # Groups would have statistics of their own.
    if name not in ("seuclidean", "mahalanobis", "gower") and random.random() < 0.5:
        team = random.integers(0, 2, rows)
        table, options = table.append_column("team", [team]), {**options, "by": "team"}
        distance = np.where(team == team[:, None], distance, np.inf)
    return table, options, distance
