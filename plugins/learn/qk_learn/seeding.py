"""Where k-means starts."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from sklearn.cluster import kmeans_plusplus

from qk_learn.lloyd import Lloyd
from qkcore import Floats, Frame, InputError, Shots

Seeder: TypeAlias = Callable[[Floats, Floats], Floats]
"""From rows and the centroids so far, each row's estimated squared distance to the nearest."""


def checked_init(init: Any, k: int, features: int) -> str | Floats:
    """The name of a rule, or k centroids."""
    if not isinstance(init, str):
        return _given(init, (k, features))
    if init not in ("k-means++", "q-means++", "random"):
        rules = "'k-means++', 'q-means++', 'random'"
        raise InputError(f"init must be {rules} or centroids, not {init!r}")
    return init


def first_centers(
    init: str | Floats,
    k: int,
    lloyd: Lloyd,
    random: np.random.RandomState,
    seeder: Seeder | None = None,
) -> Floats:
    """k centroids by the rule `init`. A row's chance to be one is in proportion to its weight."""
    if not isinstance(init, str):
        return init
    rows, weights = lloyd.rows, lloyd.weights
    if weights is not None:
        rows, weights = rows[weights > 0], weights[weights > 0] / weights.sum()
    if init == "k-means++":
        # Centred, as its |x|² − 2x·y + |y|² would lose the distances to a large offset.
        centred = rows - Frame.tame(rows).mean(axis=0)
        _, chosen = kmeans_plusplus(centred, k, sample_weight=weights, random_state=random)
        return np.asarray(rows[chosen])
    if init == "random":
        return rows[random.choice(len(rows), k, replace=False, p=weights)]
    return _through_circuits(rows, weights, k, seeder or partial(_searched, lloyd, k), random)


def _given(init: Any, shape: tuple[int, int]) -> Floats:
    try:
        centers = np.array(init, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"init must hold numbers: {error}") from None
    if centers.shape != shape:
        raise InputError(f"init must have the shape {shape}, not {centers.shape}")
    if not np.isfinite(centers).all():
        raise InputError("init holds NaN or infinity")
    return centers


def _through_circuits(
    rows: Floats, weights: Floats | None, k: int, seeder: Seeder, random: np.random.RandomState
) -> Floats:
    """Draw each centroid in proportion to the estimated squared distance to the nearest so far."""
    chosen = [random.randint(len(rows)) if weights is None else random.choice(len(rows), p=weights)]
    while len(chosen) < k:
        chances = seeder(rows, rows[chosen])
        chances[chosen] = 0
        if not chances.any():  # every other row repeats a centroid
            chances = np.isin(np.arange(len(rows)), chosen, invert=True).astype(np.float64)
        if weights is not None:
            chances *= weights
        chosen.append(random.choice(len(rows), p=chances / chances.sum()))
    return rows[chosen]


def _searched(lloyd: Lloyd, k: int, rows: Floats, centers: Floats) -> Floats:
    """The smoothed estimates, so that a lucky count of 0 does not rule a row out."""
    pipeline = lloyd.pipeline
    budget = pipeline.budget(lloyd.shots, k)
    shots: Shots = "exact" if budget is None else max(1, budget // k) * len(centers)
    parts = []
    for source in pipeline.sources(rows, centers, shots, 1, "seeding"):
        nearest = pipeline.min_finder.find(source, 1, pipeline.runner.at("minimum"))
        squared = np.take_along_axis(source.squared, nearest, axis=1)
        parts.append(np.where(squared > source.rounding(squared), squared, 0)[:, 0])
    return np.concatenate(parts)
