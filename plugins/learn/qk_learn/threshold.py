"""Which measured pairs lie within a radius, where many may lie at exactly that radius."""

from typing import Self

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr

from qkcore import Distances, Floats

_ROUNDING = 1e-9  # a pair at exactly the radius is inside, even after a circuit's rounding
_SHARP = 6  # standard errors in the squared radius, below which no tie can be recognised
_PEAK = 3.5  # standard errors around the radius, within which nearly all ties are measured
_FLANK = 6.0  # standard errors, out to which other distances must be rare
_OFF_CENTER = 3.0  # standard errors of the mean of a peak, by which it may lie past the radius
_SHOULDER = 1.5  # standard errors, within which 87% of ties are measured
_CROWDED = 2  # times as many pairs within that as in the next as many; ties give 6, and a spread 1
_REPEATS = 4  # rows for each value of a feature, from which the rows are taken to lie on a grid
_MOST_STEPS = 1000  # in the radius; a finer grid is as good as continuous
_RARE = 0.1  # pairs on the flanks, for each in the peak


def edge_of(radius: float) -> float:
    """The greatest squared distance that counts as within `radius`."""
    return (radius * (1 + _ROUNDING)) ** 2


@frozen(eq=False)
class Ties:
    """The pairs that are taken to lie at exactly a radius, and the chance that each is inside.

    Noise puts half of such pairs outside, however many shots there are. They show as a peak at the
    radius that is no wider than their errors, with hardly any pair on its flanks.
    """

    pairs: NDArray[np.bool_]
    chance: float = 1.0

    @classmethod
    def at(cls, rows: Floats, measured: Distances, radius: float) -> Self:
        edge = edge_of(radius)
        tied = np.zeros(measured.squared.shape, dtype=bool)
        if not _can_tie(rows, radius):
            return cls(tied)
        near = abs(measured.squared - edge) < _FLANK * measured.stderr
        errors = measured.stderr[near]
        offsets = (measured.squared[near] - edge) / errors
        gaps = abs(offsets)
        in_peak = gaps < _PEAK
        peak, flank = np.count_nonzero(in_peak) / 2, np.count_nonzero(~in_peak) / 2  # symmetric
        if not peak or flank > _RARE * peak or _SHARP * np.median(errors[in_peak]) > edge:
            return cls(tied)
        if np.mean(gaps[in_peak] ** 2) > 1 + 4 * np.sqrt(2 / peak):
            return cls(tied)
        # Pairs at one distance just past the radius make such a peak too, but off its centre.
        if np.mean(offsets[in_peak]) > _OFF_CENTER / np.sqrt(peak):
            return cls(tied)
        # Noise takes any of the ties past this in under one fit of a hundred.
        tied[near] = gaps < max(_PEAK, np.sqrt(2 * np.log(100 * peak)))
        # Evenly spread distances can leave the flanks empty by luck, and half of those lie outside.
        luck = bdtr(int(flank), int(np.ceil(peak + flank)), 1 - _PEAK / _FLANK)
        return cls(tied, float(1 - luck / 2))


def _can_tie(rows: Floats, radius: float) -> bool:
    """Whether the squared radius is a whole number of some feature's squared steps.

    Only then can the rows of a grid lie at exactly that radius. A feature's step is the least
    gap between its values; it gives no pair's distance.
    """
    gaps = np.diff(np.sort(rows, axis=0), axis=0)
    least = _ROUNDING * radius  # Smaller gaps are rounding errors.
    steps = np.append(np.min(gaps, axis=0, where=gaps > least, initial=np.inf), 1.0)
    counts = (radius / steps) ** 2
    whole = abs(counts - np.round(counts)) <= 2 * _ROUNDING * counts
    return bool((whole & (counts > 0) & (counts < _MOST_STEPS**2)).any())


def within_radius(rows: ArrayLike, measured: Distances, radius: float) -> NDArray[np.bool_]:
    """Which pairs of `measured = pipeline.pairwise(rows)` lie within `radius`, or tie with it."""
    ties = Ties.at(np.asarray(rows, dtype=np.float64), measured, radius)
    return np.asarray((measured.squared <= edge_of(radius)) | ties.pairs)


def possible_ties(rows: Floats, measured: Distances, radius: float) -> NDArray[np.bool_]:
    """Pairs that may lie at exactly `radius`, where the shots are too few for `Ties` to tell.

    Ties show as pairs that crowd just inside the radius, with far fewer a little further in. Other
    distances of a grid can hide that, so rows whose features all repeat their values count too.
    """
    below = edge_of(radius) - measured.squared
    width = _SHOULDER * measured.stderr
    just_inside = np.count_nonzero((below > 0) & (below < width))
    further_in = np.count_nonzero((below >= width) & (below < 2 * width))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(rows, axis=0), axis=0), axis=0)
    on_a_grid = _REPEATS * distinct.max() <= len(rows)
    if just_inside <= _CROWDED * further_in and not on_a_grid:
        return np.zeros(below.shape, dtype=bool)
    return np.asarray(abs(below) < width)
