"""What a grid is of. It is stored with the grid, and fixes the columns of its table."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from sqlcluster.caching import cached_property
from sqlcluster.engines.names import unused_names
from sqlcluster.errors import InputError
from sqlcluster.inputs.points import Scale

FORMAT = 1
STATISTICS = ("count", "mean", "deviation", "min", "max", "skewness", "kurtosis", "distribution")
# Leaves room for a suffix within PostgreSQL's 63 bytes.
_LONGEST_STEM = 44


@dataclass(frozen=True)
class Layout:
    levels: int
    columns: Sequence[str]
    attributes: Sequence[str]
    groups: Sequence[str]
    # Options of `points`, with which more rows are read.
    source_columns: Sequence[str]
    weight: str | None
    metric: str
    scale: Scale
    missing: str
    column_weights: dict[str, float]
    # The frame's edges where they were given, by the column's work name.
    bounds: dict[str, tuple[float, float]]

    @property
    def is_map(self) -> bool:
        return self.metric == "haversine"

    @property
    def is_scaled(self) -> bool:
        return bool(self.scale or self.column_weights)

    @property
    def axes(self) -> range:
        return range(len(self.columns))

    @property
    def values(self) -> list[str]:
        return [f"v{axis}" for axis in self.axes]

    @property
    def attribute_keys(self) -> list[str]:
        return [f"a{place}" for place in range(len(self.attributes))]

    @property
    def group_keys(self) -> list[str]:
        return [f"by{place}" for place in range(len(self.groups))]

    @property
    def intervals(self) -> int:
        """Along each column of the bottom level."""
        return 1 << self.levels - 1

    @cached_property
    def names(self) -> dict[str, str]:
        """From the work name of any column of a grid's tables to the name that the user sees."""
        plain = "level region cells area rows weight density rows_at_least rows_at_most"
        wanted = {name: name for name in (*plain.split(), "frame", "definition")}
        for axis, name in enumerate(map(_stem, self.columns)):
            endings = {"c{}": "cell", "lo_v{}": "low", "hi_v{}": "high", "unit_v{}": "unit"}
            wanted |= {key.format(axis): f"{name}_{ending}" for key, ending in endings.items()}
        for key, name in zip(self.attribute_keys, map(_stem, self.attributes), strict=True):
            wanted |= {f"{key}_{statistic}": f"{name}_{statistic}" for statistic in STATISTICS}
        names = dict(zip(wanted, unused_names(wanted.values(), self.groups), strict=True))
        names["n"] = names.pop("rows")
        return names | dict(zip(self.group_keys, self.groups, strict=True))

    @property
    def statistics(self) -> list[str]:
        return [f"{key}_{statistic}" for key in self.attribute_keys for statistic in STATISTICS]

    @property
    def distributions(self) -> dict[str, str]:
        """The statistics that are derived when they are shown, each with its attribute."""
        return {f"{key}_distribution": key for key in self.attribute_keys}

    @property
    def moments(self) -> list[str]:
        return [column for column in self.statistics if column not in self.distributions]

    @property
    def figures(self) -> list[str]:
        """The columns of a level that follow its cell."""
        return ["first_rid", "n", "weight", *self.moments]

    @property
    def edges(self) -> list[str]:
        return [f"{end}_{value}" for value in self.values for end in ("lo", "hi")]

    @property
    def units(self) -> list[str]:
        return [f"unit_{value}" for value in self.values]

    @property
    def stored_units(self) -> list[str]:
        return self.units if self.is_scaled else []

    @property
    def frame_keys(self) -> list[str]:
        return [*self.edges, *self.units]

    @property
    def cell_keys(self) -> list[str]:
        return [f"c{axis}" for axis in self.axes]

    def shown(self, *own: str) -> list[str]:
        """The columns of a table of cells or of regions, which has these of its `own`."""
        sums = ["area", "n", "weight", "density"]
        return [*self.group_keys, *own, *self.edges, *sums, *self.statistics]

    def as_json(self) -> str:
        return json.dumps({"sqlcluster": "sting grid", "format": FORMAT, **asdict(self)})


def layout_from(text: str, table: str) -> Layout:
    fields = json.loads(text)
    del fields["sqlcluster"]
    if (stored := fields.pop("format")) > FORMAT:
        raise InputError(
            f"The grid {table!r} has format {stored}, and this sqlcluster reads up to {FORMAT}. "
            "Upgrade sqlcluster."
        )
    return Layout(**fields)


def _stem(name: str) -> str:
    return name.encode()[:_LONGEST_STEM].decode(errors="ignore")
