"""The quantities that q-means' running times are stated in."""

import math

import numpy as np
from attrs import frozen
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans

from qkcore import Floats, InputError, Ints

_POWERS = np.linspace(0, 1, 11)  # the set P in the definition of μ
_ZERO = 1e-12  # a norm this far below the median is what rounding left of 0
_RANGE = 1e50  # of the norms that are kept, so that the powers of η stay inside float64
_WIDEST = 1e140  # squares must stay inside float64


@frozen(kw_only=True)
class Spectrum:
    """η, κ(V) and μ(V) of the rows, rescaled by `least_norm`. Rows of norm 0 are left out."""

    least_norm: float
    zero_rows: int
    eta: float
    mean_squared_norm: float
    rank: int
    kappa: float
    mu: float


@frozen(kw_only=True)
class Clusterability:
    """Definition 1 of the paper, at the β and λ (`share`) that come closest to meeting it."""

    xi: float
    beta: float
    share: float
    within: float
    between: float
    well_clusterable: bool


def rescaled(rows: Floats) -> tuple[Floats, float]:
    """The rows over their least norm above 0, and that norm."""
    peak = float(abs(rows).max())
    if not peak:
        raise InputError("every row is 0, so none can be rescaled to a norm of 1")
    if not 1 / _WIDEST < peak < _WIDEST:
        raise InputError(f"the largest value is {peak:g}; rescale the features")
    norms = np.linalg.norm(rows, axis=1)
    zero = max(_ZERO * float(np.median(norms)), norms.max() / _RANGE)
    least = float(norms[norms > zero].min())
    return rows / least, least


def spectrum(rows: Floats) -> Spectrum:
    matrix, least = rescaled(rows)
    squared = np.einsum("ij,ij->i", matrix, matrix)
    stored = squared > 0.5
    matrix, squared = matrix[stored], squared[stored]
    singular = np.linalg.svd(matrix, compute_uv=False)
    singular = singular[singular > singular[0] * max(matrix.shape) * np.finfo(float).eps]
    return Spectrum(
        least_norm=least,
        zero_rows=int(np.count_nonzero(~stored)),
        eta=float(squared.max()),
        mean_squared_norm=float(squared.mean()),
        rank=len(singular),
        kappa=float(singular[0] / singular[-1]),
        mu=_mu(abs(matrix) / singular[0]),
    )


def _mu(sizes: Floats) -> float:
    def largest_sum(power: float, axis: int) -> float:
        return float(np.sum(sizes**power, axis=axis, where=sizes > 0).max())

    mixed = (np.sqrt(largest_sum(2 * p, 1) * largest_sum(2 - 2 * p, 0)) for p in _POWERS)
    return float(min(np.linalg.norm(sizes), *mixed))


def clusterability(rows: Floats, k: int, seed: int) -> Clusterability:
    """Judged at the centroids of classical k-means, the best of ten starts."""
    matrix, _ = rescaled(rows)
    if k > (distinct := len(np.unique(matrix, axis=0))):
        raise InputError(f"k must be at most the number of distinct rows, {distinct:,}, not {k}")
    model = KMeans(k, n_init=10, random_state=seed).fit(matrix)
    labels: Ints = model.labels_
    xi = pdist(model.cluster_centers_).min()
    eta = np.einsum("ij,ij->i", matrix, matrix).max()
    beta = np.sort(np.linalg.norm(matrix - model.cluster_centers_[labels], axis=1))
    share = np.arange(1, len(beta) + 1) / len(beta)
    within = 4 * np.sqrt(eta) * np.sqrt(share * beta**2 + (1 - share) * 4 * eta)
    between = xi**2 - 2 * np.sqrt(eta) * beta
    best = np.argmax(between - within)
    return Clusterability(
        xi=float(xi),
        beta=float(beta[best]),
        share=float(share[best]),
        within=float(within[best]),
        between=float(between[best]),
        well_clusterable=bool(within[best] <= between[best]),
    )


def running_times(of: Spectrum, shape: tuple[int, ...], k: int, delta: float) -> dict[str, float]:
    """Each bound on one iteration, bare of constants and logarithms, for δ in the rows' own units.

    δ bounds a squared distance in the labels and a plain one in the centroids. Each is set against
    the largest norm in its own unit, so the least norm, by which the paper divides, cancels.
    """
    radius = of.least_norm * math.sqrt(of.eta)
    labels = radius * radius / delta  # η / ε₁
    centroids = radius / delta  # 1 / ε₃, and 1 / ε₄
    if not (1e-50 < labels < 1e50 and 1e-50 < centroids < 1e50):
        raise InputError(f"delta is {delta:g}, and the largest norm {radius:g}; bring them closer")
    count, features = shape
    tomography = k * features * centroids**2 * of.kappa * (of.mu + k * labels)
    lengths = k**2 * labels * centroids * of.kappa * of.mu
    return {
        "general": tomography + lengths,
        "well_clusterable": labels * centroids * (k**2 * features * labels + k**2.5 * centroids),
        "k_means": float(count * k * features),
    }
