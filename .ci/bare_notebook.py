"""Runs a notebook on the kernel of the given Python, which has the bare wheel and ipykernel."""

import json
import os
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

# Each cell, and what its output must hold.
CELLS = {
    "from importlib.util import find_spec\n"
    "[name for name in ('ipywidgets', 'matplotlib', 'sql', 'polars') if find_spec(name)]": "[]",
    "import pandas as pd, sqlcluster as sc\n"
    "df = pd.DataFrame({'x': [0, 1, 2, 10, 11, 12, 30, 31, 32]})\n"
    "db = sc.connect()\n"
    "found = sc.dbscan(db.points(df), eps=1.5, min_pts=2)\n"
    "found": "3 clusters in 9 rows",
    "sc.hdbscan(sc.points(df), min_cluster_size=3).clusters": "<table>",
    "found.rows.write('rows.csv')\n"
    "with sc.connect('kept.duckdb') as kept:\n"
    "    sc.kmeans(kept.points('rows.csv', columns='x'), k=2).save('segments')\n"
    "    print(kept.load('segments'))": "2 clusters in 9 rows",
    "%load_ext sqlcluster": "",
    "%%sqlcluster kmeans --k 3\nSELECT * FROM df": "3 clusters in 9 rows",
    "%sqlcluster runs": "k-means",
    # Long enough for DuckDB to want a progress bar.
    "db.query('SELECT count(*) AS n FROM range(2e8::BIGINT) r(i) WHERE sin(i) < 2')": "200000000",
}

with tempfile.TemporaryDirectory() as folder:
    kernel = Path(folder, "kernels", "bare", "kernel.json")
    kernel.parent.mkdir(parents=True)
    start = [str(Path(sys.argv[1]).absolute()), "-m", "ipykernel", "-f", "{connection_file}"]
    kernel.write_text(json.dumps({"argv": start, "display_name": "bare", "language": "python"}))
    os.environ["JUPYTER_PATH"] = folder
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS)])
    place = {"metadata": {"path": folder}}
    nbclient.NotebookClient(notebook, kernel_name="bare", timeout=300, resources=place).execute()

for cell, expected in zip(notebook.cells, CELLS.values(), strict=True):
    texts = [part.get("text") or " ".join(part.get("data", {}).values()) for part in cell.outputs]
    assert expected in " ".join(texts), cell
    assert not any(part.get("name") == "stderr" for part in cell.outputs), cell
print(f"{len(CELLS)} cells ran.")
