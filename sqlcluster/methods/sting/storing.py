"""A grid as one ordinary table, so that it is saved whole. docs/sting.md has the format."""

from sqlcluster.engines.workspace import Workspace
from sqlcluster.errors import InputError
from sqlcluster.methods.sting.layout import layout_from
from sqlcluster.methods.sting.levels import FOLDER, CellHierarchy


def as_stored(work: Workspace, hierarchy: CellHierarchy) -> str:
    return hierarchy.render(work, "stored", definition=hierarchy.layout.as_json())


def from_stored(work: Workspace, select: str, label: str) -> CellHierarchy:
    """Nothing is copied: questions read the table itself."""
    last = work.engine.describe(select)[-1]
    texts = []
    if last.kind == "text" and last.name.startswith("definition"):
        texts = work.fetch(FOLDER + "definition", rows=select, column=last.name)
    if len(texts) != 1 or not texts[0][0].startswith('{"sqlcluster": "sting grid"'):
        raise InputError(
            f"{label} is not a saved grid. Save one from sting_grid (sqlcluster sting-grid)."
        )
    layout = layout_from(texts[0][0], label)

    def level(number: int) -> str:
        return f"({work.render(FOLDER + 'loaded', layout=layout, rows=select, level=number)})"

    return CellHierarchy(layout, level(0), [level(number + 1) for number in range(layout.levels)])
