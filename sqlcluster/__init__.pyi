# The public names. __init__.py reads this list, and imports each on first use.

from typing import Any

from sqlcluster.choosing.auto import AutoClustering as AutoClustering, auto as auto
from sqlcluster.choosing.sweep import Sweep as Sweep, sweep as sweep
from sqlcluster.database import Database as Database, connect as connect, points as points
from sqlcluster.engines.table import Table as Table
from sqlcluster.errors import (
    EngineError as EngineError,
    GateError as GateError,
    InputError as InputError,
    SqlclusterError as SqlclusterError,
    SqlclusterWarning as SqlclusterWarning,
)
from sqlcluster.inputs.files.options import File as File, file as file
from sqlcluster.inputs.points import Points as Points
from sqlcluster.jobs.running import run_job as run_job
from sqlcluster.measures.choose_k import ChoiceOfK as ChoiceOfK, choose_k as choose_k
from sqlcluster.measures.compare import compare as compare
from sqlcluster.measures.evaluate import evaluate as evaluate
from sqlcluster.measures.evaluation import Evaluation as Evaluation
from sqlcluster.measures.hopkins import Hopkins as Hopkins, hopkins as hopkins
from sqlcluster.methods.agnes.method import agnes as agnes
from sqlcluster.methods.agnes.result import Hierarchy as Hierarchy
from sqlcluster.methods.birch.method import birch as birch
from sqlcluster.methods.birch.result import BirchClustering as BirchClustering
from sqlcluster.methods.chameleon.method import chameleon as chameleon
from sqlcluster.methods.clara import clara as clara
from sqlcluster.methods.clarans import clarans as clarans
from sqlcluster.methods.clique.method import CliqueClustering as CliqueClustering, clique as clique
from sqlcluster.methods.coassociation.method import (
    Coassociation as Coassociation,
    coassociation as coassociation,
)
from sqlcluster.methods.components.method import components as components
from sqlcluster.methods.consensus.method import Consensus as Consensus, consensus as consensus
from sqlcluster.methods.dbscan.method import dbscan as dbscan
from sqlcluster.methods.denclue.method import denclue as denclue
from sqlcluster.methods.diana import diana as diana
from sqlcluster.methods.ensemble import Ensemble as Ensemble, ensemble as ensemble
from sqlcluster.methods.fuzzy_kmeans.method import fuzzy_kmeans as fuzzy_kmeans
from sqlcluster.methods.genie.method import genie as genie
from sqlcluster.methods.gmm.method import gmm as gmm
from sqlcluster.methods.gmm.result import MixtureClustering as MixtureClustering
from sqlcluster.methods.grids.result import CellClustering as CellClustering
from sqlcluster.methods.hdbscan.method import (
    HdbscanClustering as HdbscanClustering,
    hdbscan as hdbscan,
)
from sqlcluster.methods.joins.eps_join import eps_join as eps_join
from sqlcluster.methods.joins.k_distances import (
    KDistances as KDistances,
    k_distances as k_distances,
)
from sqlcluster.methods.joins.knn_join import Neighbours as Neighbours, knn_join as knn_join
from sqlcluster.methods.kernel_kmeans.method import kernel_kmeans as kernel_kmeans
from sqlcluster.methods.kmeans.method import kmeans as kmeans
from sqlcluster.methods.kmeans.result import Partition as Partition, SoftPartition as SoftPartition
from sqlcluster.methods.kmedians import kmedians as kmedians
from sqlcluster.methods.kmodes import kmodes as kmodes
from sqlcluster.methods.kprototypes import kprototypes as kprototypes
from sqlcluster.methods.leiden.method import LeidenClustering as LeidenClustering, leiden as leiden
from sqlcluster.methods.mean_shift.method import mean_shift as mean_shift
from sqlcluster.methods.mean_shift.result import ModeClustering as ModeClustering
from sqlcluster.methods.optics.method import OpticsClustering as OpticsClustering, optics as optics
from sqlcluster.methods.outliers import Outliers as Outliers, outliers as outliers
from sqlcluster.methods.pam.method import pam as pam
from sqlcluster.methods.pam.result import MedoidClustering as MedoidClustering
from sqlcluster.methods.spectral.method import (
    SpectralClustering as SpectralClustering,
    spectral as spectral,
)
from sqlcluster.methods.sting.grid import Regions as Regions, StingGrid as StingGrid
from sqlcluster.methods.sting.load_grid import load_grid as load_grid
from sqlcluster.methods.sting.method import StingClustering as StingClustering, sting as sting
from sqlcluster.methods.sting.sting_grid import sting_grid as sting_grid
from sqlcluster.methods.wavecluster.method import wavecluster as wavecluster
from sqlcluster.methods.xmeans.method import xmeans as xmeans
from sqlcluster.results.closing import ResultTable as ResultTable
from sqlcluster.results.clustering import Clustering as Clustering
from sqlcluster.results.prediction import Prediction as Prediction
from sqlcluster.store.loading import SavedClustering as SavedClustering

__version__: str

def load_ipython_extension(shell: Any) -> None: ...
