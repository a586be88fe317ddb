"""scikit-learn's clusterers, fitted by sqlcluster. docs/migrating.md says what differs.

Each extends the class of its name, and keeps only arrays, so that it can be pickled.
"""

try:
    from sklearn.utils.validation import validate_data  # noqa: F401
except ImportError as error:
    raise ImportError(
        "sqlcluster.sklearn needs scikit-learn 1.6 or later. Install it, or install sqlcluster "
        "with the extra [sklearn]."
    ) from error

from sqlcluster.sklearn.centres import Birch, GaussianMixture, KMeans, MeanShift
from sqlcluster.sklearn.shapes import (
    DBSCAN,
    HDBSCAN,
    OPTICS,
    AgglomerativeClustering,
    SpectralClustering,
)

__all__ = [
    "DBSCAN",
    "HDBSCAN",
    "OPTICS",
    "AgglomerativeClustering",
    "Birch",
    "GaussianMixture",
    "KMeans",
    "MeanShift",
    "SpectralClustering",
]
