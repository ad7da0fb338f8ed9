"""scikit-learn estimators that get their distances from circuits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qk_learn.algorithm import Algorithm, Task
from qk_learn.legacy import Stage, rehearsal_rows
from qk_learn.tracing import dry_run
from qk_learn.updates import CentroidUpdate, Mean, update_for

if TYPE_CHECKING:
    from qk_learn.base import Answer, QuantumEstimator
    from qk_learn.centroid import QNearestCentroid
    from qk_learn.dbscan import QDBSCAN
    from qk_learn.kmeans import QKMeans
    from qk_learn.lloyd import Step
    from qk_learn.medoids import QKMedoids
    from qk_learn.neighbors import QKNeighborsClassifier, QKNeighborsRegressor
    from qk_learn.pairwise import pairwise_confidence
    from qk_learn.state import State
    from qk_learn.threshold import within_radius

MAX_ITER = 300  # of k-means, by default
MAX_ITER_ON_A_BUDGET = 10  # the same, under total_shots

__all__ = [
    "MAX_ITER",
    "MAX_ITER_ON_A_BUDGET",
    "QDBSCAN",
    "Algorithm",
    "Answer",
    "CentroidUpdate",
    "Mean",
    "QKMeans",
    "QKMedoids",
    "QKNeighborsClassifier",
    "QKNeighborsRegressor",
    "QNearestCentroid",
    "QuantumEstimator",
    "Stage",
    "State",
    "Step",
    "Task",
    "dry_run",
    "pairwise_confidence",
    "rehearsal_rows",
    "update_for",
    "within_radius",
]

# Importing scikit-learn takes about a second, which `qk --help` should not pay.
_MODULES = {
    "Answer": "base",
    "QDBSCAN": "dbscan",
    "QKMeans": "kmeans",
    "QKMedoids": "medoids",
    "QKNeighborsClassifier": "neighbors",
    "QKNeighborsRegressor": "neighbors",
    "QNearestCentroid": "centroid",
    "QuantumEstimator": "base",
    "State": "state",
    "Step": "lloyd",
    "pairwise_confidence": "pairwise",
    "within_radius": "threshold",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
