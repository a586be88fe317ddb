"""What counts as rounding noise, such as 0.3 beside 0.1 + 0.2, and so as no spread.

sql/inputs/scaling.sql has the same test for queries.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sqlcluster.inputs.roles import Field


def noise_share(field: Field) -> float:
    """Of its size, by how much rounding may have moved a value. Integers and times are exact."""
    if field.column.kind not in ("number", "text", "list"):
        return 0.0
    is_single = field.column.type.upper().removeprefix("ARRAY<").startswith(("FLOAT", "REAL"))
    return 2.0**-22 if is_single else 2.0**-49


def noise_shares(fields: Iterable[Field]) -> dict[str, float]:
    return {field.work: noise_share(field) for field in fields}


def is_noise(low: Any, high: Any, share: Any) -> Any:
    """Whether values differ only by rounding, if at all. Whole numbers are exact as far as 2^53."""
    width, size = high - low, np.abs(low)
    return (width <= size * share) & ((width < 1) | (size > 2.0**53))
