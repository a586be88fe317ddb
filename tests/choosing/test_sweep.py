import numpy as np
import pytest
from helpers import clusters, quietly, table_of
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc
from sqlcluster.methods.hdbscan import method as hdbscan_method

MOONS, TRUTH = make_moons(400, noise=0.06, random_state=0)
POINTS = table_of(MOONS)


@pytest.mark.few_on_spark(0)
def test_neither_dust_nor_noise_wins(any_site):
    any_site.load("pts", POINTS)
    with any_site.connect() as db:
        points = db.points("pts", id="id")
        with sc.sweep(points, "dbscan", eps=[0.025, 0.17, 1], min_pts=4) as tried:
            table, best = tried.df(), tried.best
        assert table["eps"].tolist()[0] == 0.17 and table["score"][0] > 0.8 > 4 * table["score"][1]
        assert adjusted_rand_score(TRUTH, clusters(best)) > 0.95
        dust = quietly(sc.dbscan, points, eps=0.025, min_pts=4)
        # What the silhouette would have chosen.
        assert sc.evaluate(dust).silhouette > sc.evaluate(best).silhouette
        assert table.set_index("eps")["note"][1] == "There is a single cluster"
    assert any_site.tables() == {"pts"}


@pytest.mark.parametrize(
    ("method", "lists"),
    [
        ("hdbscan", {"min_cluster_size": [4, 30], "min_pts": [3, 8]}),
        ("optics", {"xi": [0.05, 0.3], "min_pts": [4, 9]}),
        ("genie", {"k": [2, 3], "gini": [0.1, 1]}),
        ("spectral", {"k": [2, 4], "neighbours": [5, 12]}),
        ("dbscan", {"min_pts": [4, 9]}),
        ("kmeans", {"k": [2, 3], "scale": [None, "zscore"]}),
    ],
)
def test_runs_that_share_work_equal_separate_ones(method, lists):
    labels, function = [], getattr(sc, method)

    def watched(points, **options):
        found = function(points, **options)
        labels.append((options, clusters(found)))
        return found

    quietly(sc.sweep, sc.points(POINTS, id="id"), watched, **lists)
    assert len(labels) == 2 ** len(lists)
    for (options, shared), scale in zip(labels, lists.get("scale", [None]) * 4, strict=False):
        points = sc.points(POINTS, id="id", scale=scale)
        assert shared == clusters(quietly(function, points, **options))


def test_one_spanning_tree_serves_every_size(monkeypatch):
    calls, real = [], hdbscan_method.mutual_reachability

    def counted(*arguments):
        calls.append(arguments[2])
        return real(*arguments)

    monkeypatch.setattr(hdbscan_method, "mutual_reachability", counted)
    sc.sweep(MOONS, "hdbscan", min_cluster_size=np.arange(5, 50, 10), min_pts=[3, 6])
    assert calls == [3, 6]


def test_several_methods_take_their_own_options(tmp_path):
    tried = sc.sweep(MOONS, ["kmeans", sc.genie, "dbscan"], k="2-3", eps=[0.2], seed=1)
    table = tried.df()
    assert sorted(table["method"]) == ["dbscan", "genie", "genie", "kmeans", "kmeans"]
    assert table["method"].tolist()[-2:] == ["kmeans"] * 2
    assert table["eps"].notna().tolist() == (table["method"] == "dbscan").tolist()
    assert "5 runs on the ndarray" in repr(tried) and "<table>" in tried._repr_html_()
    drawn = tried.plot(tmp_path / "sweep.png").axes[0].lines
    assert max(max(line.get_ydata()) for line in drawn) in table["score"].tolist()


def test_a_refused_run_has_a_note_and_rows_are_warned_of_once():
    with pytest.warns(sc.SqlclusterWarning) as caught:
        table = sc.sweep({"x": [*MOONS[:, 0], None]}, "kmeans", k=[2, 999]).df()
    assert sum("Skipped 1 of" in str(warning.message) for warning in caught) == 1
    assert "too few for 999" in table["note"][1] and table["clusters"].isna()[1]


def test_categories_are_judged_too():
    rows = {"x": MOONS[:60, 0] / 9 + np.arange(60) % 2 * 5, "c": list("ab") * 30}
    assert sc.sweep(rows, "kprototypes", k=[2, 5]).best.n_clusters == 2


@pytest.mark.parametrize(
    ("method", "lists", "message"),
    [
        ("dbscan", {"epsilon": [1]}, "no option 'epsilon'"),
        ("dbscan", {"eps": []}, "no value of eps"),
        ("dbscan", {"eps": [-1, -2]}, "above zero"),
        ("dbscan", {"eps": range(1, 99), "min_pts": range(1, 99)}, "over 2,000 runs"),
        ("kmean", {"k": [2]}, "Did you mean 'kmeans'"),
        ([], {}, "no method"),
    ],
)
def test_errors(method, lists, message):
    with pytest.raises(sc.InputError, match=message):
        sc.sweep(MOONS, method, **lists)


def test_the_command(command):
    np.savetxt("m.csv", MOONS, delimiter=",", header="x,y", comments="")
    line = "sweep m.csv --method dbscan,kmeans --try eps=.03,0.2 --try k=2-3 --output -"
    status, out, _ = command(line)
    assert status == 0 and out.splitlines()[1].startswith("1,dbscan,0.2,")
    assert "--method" in command("sweep m.csv").err
