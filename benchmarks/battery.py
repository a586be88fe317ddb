"""Scores `auto` on a folder of labelled sets: python -m benchmarks.battery FOLDER.

A set is a Parquet or CSV file. Its reference labellings are the columns whose names begin with
label, in which 0 is noise. A result scores its ARI with the labelling that it matches best, on the
rows that are not reference noise. A file's name up to the first underscore is its family.
"""

import argparse
import itertools
import time
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

import sqlcluster as sc
from sqlcluster.choosing.choices import tried_on_sample
from sqlcluster.choosing.ranking import BAR, BORDER_COST, ranked
from sqlcluster.choosing.survey import survey_of
from sqlcluster.choosing.views import views_of
from sqlcluster.faces import state_of
from sqlcluster.neighbours.sites import sites_of

TARGETS = {"auto": 0.78, "auto given k": 0.88}
# The two constants of the ranking, which are chosen again without each family in turn.
GRID = list(itertools.product((0.1, 0.2, 0.3, 0.4), (0.45, 0.5, 0.55, 0.6, 0.65)))


def read(path: Path) -> tuple[pd.DataFrame, list[np.ndarray]]:
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    labels = [name for name in table if name.startswith("label")]
    return table.drop(columns=labels), [table[name].to_numpy() for name in labels]


def ari(truths: list[np.ndarray], labels: np.ndarray) -> float:
    return max(adjusted_rand_score(truth[truth != 0], labels[truth != 0]) for truth in truths)


def scores_of(rows: pd.DataFrame, truths: list[np.ndarray]) -> dict[str, object]:
    start = time.perf_counter()
    found = sc.auto(rows)
    seconds = time.perf_counter() - start
    counts = [len(set(truth) - {0}) for truth in truths]
    given = {k: sc.auto(rows, k=k).labels_ for k in set(counts)}
    return {
        "auto": ari(truths, found.labels_),
        "auto given k": max(ari([t], given[k]) for t, k in zip(truths, counts, strict=True)),
        "scikit-learn's HDBSCAN": ari(truths, HDBSCAN().fit_predict(rows)),
        "seconds": seconds,
        "chosen": f"{found.call[3:].partition('(')[0]}, {found.n_clusters}",
    }


def by_constants(rows: pd.DataFrame, truths: list[np.ndarray]) -> dict[object, float]:
    """For each pair of constants, the ARI on the sample of the candidate that ranks first."""
    points = state_of(sc.points(rows))
    with closing(points.session.workspace()) as work, work.working("Trying"):
        survey = survey_of(work, points)
        snapshot, found, _ = tried_on_sample(work, survey, views_of(survey)[0], None)
        places = sites_of(work, snapshot, 1).figures(work).first_rid
    seen = [truth[places] for truth in truths]
    return {pair: ari(seen, ranked(found, None, *pair)[0][1].candidate.label) for pair in GRID}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.battery", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--leave-out", action="store_true", help="check the ranking's constants")
    arguments = parser.parse_args()
    paths = sorted(p for p in arguments.folder.iterdir() if p.suffix in (".parquet", ".csv"))
    if not paths:
        parser.error(f"there is no Parquet or CSV file in {arguments.folder}")
    warnings.simplefilter("ignore")
    measure = by_constants if arguments.leave_out else scores_of
    table = pd.DataFrame([measure(*read(path)) for path in paths], [path.stem for path in paths])
    family = table.index.str.partition("_").get_level_values(0)
    if arguments.leave_out:
        held_out = []
        for name in family.unique():
            best = table[family != name].mean().idxmax()
            held_out += [*table[best][family == name]]
            print(f"{name}: {table[best][family == name].mean():.3f} with {best} from the others")
        means = table.mean()
        print(f"Mean ARI, each family held out: {np.mean(held_out):.3f}")
        print(f"With the built-in constants: {means[BORDER_COST, BAR]:.3f}")
        print(f"Over all {len(GRID)} pairs: from {means.min():.3f} to {means.max():.3f}")
        return
    print(table.round(2).to_string(), end="\n\n")
    print(table.groupby(family).mean(numeric_only=True).round(3).to_string(), end="\n\n")
    for name, mean in table.mean(numeric_only=True).items():
        verdict = "met" if mean >= TARGETS.get(name, 0) else "MISSED"
        target = f" (target {TARGETS.get(name)}: {verdict})" * (name in TARGETS)
        print(f"Mean of {name}: {mean:.3f}{target}")


if __name__ == "__main__":
    main()
