"""The q-means algorithm of Kerenidis et al. as circuits, and its classical stand-in."""

from qk_qmeans.amplified import Amplified
from qk_qmeans.coherent import coherent_circuit, coherent_iteration
from qk_qmeans.delta import DeltaFinder, DeltaUpdate
from qk_qmeans.estimation import AmplitudeEstimation
from qk_qmeans.presets import DeltaKMeans, Kerenidis
from qk_qmeans.sampling import ClassicalSampling
from qk_qmeans.tomography import Tomography
from qk_qmeans.umin import UMin

__all__ = [
    "Amplified",
    "AmplitudeEstimation",
    "ClassicalSampling",
    "DeltaFinder",
    "DeltaKMeans",
    "DeltaUpdate",
    "Kerenidis",
    "Tomography",
    "UMin",
    "coherent_circuit",
    "coherent_iteration",
]
