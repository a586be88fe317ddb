"""Precomputed distances that are given as a square matrix."""

import numpy as np
import pandas as pd
import pytest
from helpers import clusters, column
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import DBSCAN
from sklearn.metrics import pairwise_distances

import sqlcluster as sc

pytestmark = pytest.mark.filterwarnings("error::sqlcluster.SqlclusterWarning")

TRIPLES = np.where(np.arange(6)[:, None] // 3 == np.arange(6) // 3, 1, 4) - np.eye(6, dtype=int)
# All distances differ, so that no misreading can pass.
PLACES = np.array([0, 1, 3, 7, 15.5, 31])
MATRIX = np.abs(PLACES - PLACES[:, None])
LOWER = np.tri(6, k=-1, dtype=bool)
IDS = {
    "from 0": [0, 1, 2, 3, 4, 5],
    "numbers": [10, 20, 30, 40, 50, 60],
    "text": ["a", "b b", "c", "d", "e", "f"],
    "padded": ["001", "002", "004", "007", "010", "011"],
}
ROWS, COLUMNS = [4, 2, 0, 5, 1, 3], [1, 0, 5, 3, 2, 4]


def described(distances, ids=range(6), db=sc):
    return db.points({"id": list(ids)}, id="id", metric="precomputed", distances=distances)


def as_read(distances, ids=range(6), db=sc):
    ids = list(ids)
    found = np.zeros((len(ids), len(ids)))
    pairs = sc.knn_join(described(distances, ids, db), k=len(ids) - 1).df()
    for one, other, distance in zip(*pairs.iloc[:, :2].T.values, pairs["distance"], strict=True):
        found[ids.index(one), ids.index(other)] = distance
    return found.tolist()


def labelled(ids, matrix=MATRIX):
    return pd.DataFrame(matrix, ids, ids)


def test_two_triples(any_site):
    with any_site.connect() as db:
        found = sc.dbscan(described(TRIPLES, db=db), eps=1.5, min_pts=2)
        assert clusters(found) == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    "given",
    [
        MATRIX.tolist(),
        pd.DataFrame(MATRIX),
        squareform(MATRIX),
        csr_array(np.triu(MATRIX)),
        np.where(LOWER, MATRIX, np.nan),
        np.where(LOWER, np.inf, MATRIX),
    ],
)
def test_without_labels(given):
    assert as_read(given, IDS["text"]) == MATRIX.tolist()


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_a_frame_in_any_order(ids):
    assert as_read(labelled(ids).iloc[ROWS, COLUMNS], ids) == MATRIX.tolist()
    assert as_read(labelled(ids).iloc[:, COLUMNS], ids) == MATRIX.tolist()


def as_r_writes(frame, path):
    frame.index = frame.index.map(str)
    frame.rename(columns=str).to_csv(path, quoting=2)


WRITERS = {
    "pandas": lambda frame, path: frame.iloc[ROWS, COLUMNS].to_csv(path),
    "named": lambda frame, path: frame.iloc[ROWS, COLUMNS].to_csv(path, index_label="id"),
    "no index": lambda frame, path: frame.to_csv(path, index=False),
    "no header": lambda frame, path: frame.to_csv(path, header=False),
    "bare": lambda frame, path: frame.to_csv(path, header=False, index=False),
    "lower": lambda frame, path: frame.where(LOWER).to_csv(path),
    "upper": lambda frame, path: frame.where(~LOWER).to_csv(path, na_rep="NA"),
    "bare lower": lambda frame, path: frame.where(LOWER).to_csv(path, header=False, index=False),
    "commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=","),
    "R": as_r_writes,
    "R frame": lambda frame, path: as_r_writes(
        frame.set_axis([f"V{i + 1}" for i in range(6)], axis=1), path
    ),
}


@pytest.mark.parametrize(
    ("writer", "ids"),
    [
        pytest.param(writer, ids, marks=[] if row == 3 * place else [pytest.mark.thorough])
        for row, writer in enumerate(WRITERS)
        for place, ids in enumerate(IDS)
    ],
)
def test_files(writer, ids, tmp_path):
    WRITERS[writer](labelled(IDS[ids]), tmp_path / "d.csv")
    assert as_read(tmp_path / "d.csv", IDS[ids]) == MATRIX.tolist()


def test_a_first_row_that_counts_up_is_no_header(tmp_path):
    line = np.abs(np.arange(6) - np.arange(6)[:, None])
    np.savetxt(tmp_path / "d.csv", line, "%d", ",")
    assert as_read(tmp_path / "d.csv") == line.tolist()


def test_a_table(any_site):
    frame = labelled(IDS["numbers"]).iloc[ROWS, COLUMNS].add_prefix("to_")
    any_site.load("d", frame.reset_index(names="id").to_dict("list"))
    with any_site.connect() as db:
        assert as_read("d", IDS["numbers"], db) == MATRIX.tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (TRIPLES + np.triu(TRIPLES), "not symmetric: from x0 to x1 is 2, and back is 1"),
        (labelled(range(6), 5 - TRIPLES), "diagonal has 5 at 0"),
        (np.exp(-MATRIX), "Turn similarities"),
        (-MATRIX, "negative"),
        (TRIPLES == 1, "true and false"),
        (pd.DataFrame(TRIPLES, columns=list("pqrstu")), "no point has the id p"),
        (MATRIX[:5, :5], "5 rows without ids, for 6 points"),
        (labelled([0, 1, 2, 3, 4, 4]), "names an id twice"),
        (labelled([0, 1, 2, 3, 4, 9]), "no point has the id 9"),
        (labelled(range(6)).iloc[:3], "do not make it a square"),
        (labelled(range(6)).iloc[[1, 2, 3, 4], [5, 4, 3, 2]], "different ids"),
        (np.ones(14), "pdist"),
    ],
)
def test_what_is_no_matrix_of_distances_is_refused(given, message):
    with pytest.raises(sc.InputError, match=message):
        as_read(given)


@pytest.mark.parametrize(
    ("given", "ids", "message", "expected"),
    [
        (np.tril(MATRIX), range(6), "only zeros on one side", MATRIX),
        (MATRIX, ROWS, "in the order of the dict", MATRIX),
        (labelled(range(1, 7)), range(6), "not labelled with the ids", MATRIX),
        (labelled(range(6)), [1, 3, 4], "ids of no point", MATRIX[[1, 3, 4]][:, [1, 3, 4]]),
        (
            [[0, 1, 2], [1, 0, 1], [2, 1, 0]],
            range(3),
            "as a square matrix, though",
            squareform([1, 2, 1]),
        ),
        ([[0, 1, 5], [0, 2, 6], [1, 2, 7]], range(3), "as pairs of ids", squareform([5, 6, 7])),
    ],
)
def test_a_guess_is_said(given, ids, message, expected):
    with pytest.warns(sc.SqlclusterWarning, match=message):
        assert as_read(given, ids) == expected.tolist()


@pytest.mark.parametrize("names", [["a", "b", "d"], ["x0", "x1", "distance"]])
def test_three_pairs_under_a_header_are_pairs(names):
    pairs = pd.DataFrame([[0, 1, 2], [1, 0, 3], [2, 1, 0.5]], columns=names)
    assert as_read(pairs, range(3)) == squareform([2, 0, 0.5]).tolist()


def test_pairs_whose_header_happens_to_name_ids():
    pairs = {"a": list("aab"), "b": list("bdd"), "d": [1, 2, 3]}
    assert as_read(pairs, "abd") == squareform([1, 2, 3]).tolist()


def test_rounding_in_a_computed_matrix_is_no_fault():
    points = np.random.default_rng(0).normal(size=(30, 4)).astype(np.float32)
    given = 1 - np.corrcoef(points, dtype=np.float32)
    assert given.diagonal().any()
    found = sc.agnes(described(given, range(30)), linkage="average")
    expected = linkage(pdist(points, "correlation"), "average")[:, 2]
    assert column(found.merges, "height") == pytest.approx(expected, abs=1e-5)


@pytest.mark.thorough
def test_more_points_than_an_engine_has_columns(site):
    given = pairwise_distances(np.random.default_rng(0).random((2000, 2)))
    expected = DBSCAN(0.02, min_samples=2, metric="precomputed").fit_predict(given)
    with site.connect() as db:
        found = sc.dbscan(described(given, range(2000), db), eps=0.02, min_pts=2)
        assert clusters(found) == expected.tolist()
