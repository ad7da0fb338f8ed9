"""Where the training rows lie, so that a query far from them can be measured on its own."""

import warnings
from collections.abc import Iterator
from typing import Any, Self, TypeVar

import numpy as np
from attrs import evolve, fields, frozen
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from qkcore import Distances, Encoder, Floats, Frame, InputError, Ints, Nearest, Pairs

Found = TypeVar("Found", Distances, Nearest)

_FAR = 10  # radii of the training rows, beyond which a query is an outlier
_RESOLVED = 1e10  # radii, beyond which rounding hides which training row is nearer
_MOST_CONFIDENCE = 0.95  # up to 2% of the outliers that every redraw agreed on were wrong
_LARGEST = 1e140  # a distance whose square still fits a float


@frozen(eq=False)
class QueryGroup:
    """The places of queries that can share their circuits, and whether those can rank them."""

    places: Ints
    outliers: bool = False
    resolved: bool = True
    loadable: bool = True


@frozen(eq=False)
class TrainingRange:
    """The ball and the box that hold the training rows, less outliers, and their frame."""

    center: Floats
    radius: float
    low: Floats
    high: Floats
    frame: Frame
    octaves: Floats
    """The whole powers of two that the training rows' distances from the centre come to."""

    @classmethod
    def of(cls, encoder: Encoder, rows: Floats) -> Self:
        frame = encoder.for_features(rows.shape[1]).fit(rows)
        inliers = Frame.tame(rows)
        low, high = inliers.min(axis=0), inliers.max(axis=0)
        center = low + (high - low) / 2
        radius = float(cdist(inliers, [center]).max())
        octaves = np.unique(_octaves(cdist(rows, [center])[:, 0]))
        return cls(center, radius, low, high, frame, octaves)

    def groups(self, queries: Floats, encoder: Encoder, euclidean: bool) -> Iterator[QueryGroup]:
        """The inliers, then each kind and order of outliers, then rows that cannot load."""
        reach = self._reach(queries)
        loadable = np.ones(len(queries), dtype=bool)
        if not euclidean:  # angles have a range, where a Euclidean encoder takes any row
            loadable = self._loadable(queries, encoder.for_features(queries.shape[1]))
        # Training rows that are all alike have no size to be far from, short of rounding.
        radius = self.radius or abs(self.center).max() or 1.0
        outlier = reach > _FAR * radius
        if (inliers := loadable & ~outlier).any():
            yield QueryGroup(np.flatnonzero(inliers))
        # A query as far out as some training rows, such as those of a rare class, is no outlier.
        familiar = np.isin(_octaves(reach), self.octaves[:, None] + [-1, 0, 1])
        if (alike := loadable & outlier & familiar).any():
            yield QueryGroup(np.flatnonzero(alike))
        far = np.flatnonzero(loadable & outlier & ~familiar)
        magnitudes = np.floor(np.log10(reach[far]) - np.log10(radius))
        for magnitude in np.unique(magnitudes):
            resolved = euclidean and magnitude < np.log10(_RESOLVED)
            yield QueryGroup(far[magnitudes == magnitude], outliers=True, resolved=resolved)
        if not loadable.all():
            yield QueryGroup(np.flatnonzero(~loadable), True, resolved=False, loadable=False)

    def clipped(self, queries: Floats) -> Floats:
        """The nearest points of the box, which stand in for queries that no circuit can take."""
        return np.clip(queries, self.low, self.high)

    def unmeasured(self, found: Found, queries: Floats, euclidean: bool) -> Found:
        """What was `found` for the stand-ins, with only the distances that need no circuit."""
        ones = np.ones(found.squared.shape)
        if not euclidean:  # as for states with nothing in common
            return evolve(found, squared=ones, stderr=ones.copy())
        reach = self._reach(queries)[:, None] * ones
        return evolve(found, squared=reach**2, stderr=self.radius * (2 * reach + self.radius))

    def _reach(self, queries: Floats) -> Floats:
        return np.asarray(np.minimum(cdist(queries, [self.center])[:, 0], _LARGEST))

    def _loadable(self, queries: Floats, encoder: Encoder) -> NDArray[np.bool_]:
        """Which queries the encoder takes, found by halving any batch that it refuses."""
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                encoder.fit(queries)
                Pairs.of(encoder, self.frame, queries, queries[:0])
        except InputError:
            if len(queries) == 1:
                return np.zeros(1, dtype=bool)
            halves = np.array_split(queries, 2)
            return np.concatenate([self._loadable(half, encoder) for half in halves])
        return np.ones(len(queries), dtype=bool)


def _octaves(distances: Floats) -> Floats:
    return np.asarray(np.floor(np.log2(np.maximum(distances, np.finfo(np.float64).tiny))))


def with_capped_confidence(found: Any, resolved: bool) -> Any:
    """Cap outliers' confidence: shots never make it certain, and it is 0 if not `resolved`."""
    if not isinstance(found, Nearest):
        return found
    most = np.where(found.stderr.any(axis=1), _MOST_CONFIDENCE, 1.0) if resolved else 0.0
    return evolve(found, confidence=np.minimum(found.confidence, most))


def in_order(parts: list[Found], places: list[Ints]) -> Found:
    """The groups' results as one, in the order of the queries."""
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate(places))
    names = [field.name for field in fields(type(parts[0]))]
    columns = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
    return type(parts[0])(*(column[order] for column in columns))
