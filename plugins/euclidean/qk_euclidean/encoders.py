"""Zardini et al.'s encodings, whose overlap is linear in the squared Euclidean distance."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from attrs import frozen

from qk_basics import at_true_norms, norms_of, with_norms
from qkcore import Encoder, Floats, Frame, option

_STRETCH = 2 / np.sqrt(3)  # the most that still leaves room for a row of norm ½


@frozen
class _InHalfBall(Encoder):
    """Rows are brought within a norm of ½, and a query's state holds its reference's norm."""

    per_reference = True
    largest_squared = 1.0
    """No squared distance within the ball is greater, so `bell-h` clamps its estimates to it."""

    bound: Literal["ball", "cube"] = option(
        "ball",
        "Scale so that the largest norm of a tame row is ½, or the largest entry of any row "
        "1 / (2√d) (noisier; the paper's).",
    )

    def fit(self, rows: Floats) -> Frame:
        rows = Frame.tame(rows) if self.bound == "ball" else rows
        spread = Frame.of(rows).scale  # refuses rows that differ too little to square
        low, high = rows.min(axis=0), rows.max(axis=0)
        center = low + (high - low) / 2
        offsets = (rows - center) / spread
        if self.bound == "cube":
            radius = abs(offsets).max() * np.sqrt(rows.shape[1])
        else:
            radius = norms_of(offsets).max()
        return Frame(center, float(2 * radius * spread) or 1.0)

    def loaded_norms(self, norms: Floats) -> Floats:
        return _drawn_in(norms)

    def encode(self, rows: Floats) -> Floats:
        return self._reference_states(_into_ball(rows))

    def encode_queries(self, rows: Floats, reference_norms: Floats) -> Floats:
        return self._query_states(_into_ball(rows), _drawn_in(reference_norms))

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        loaded = _drawn_in(query_norm), _drawn_in(reference_norm)
        squared = self._beyond_query_norm(overlap) + loaded[0] ** 2
        return at_true_norms(squared, loaded, (query_norm, reference_norm))

    @abstractmethod
    def _reference_states(self, rows: Floats) -> Floats: ...

    @abstractmethod
    def _query_states(self, rows: Floats, reference_norms: Floats) -> Floats: ...

    @abstractmethod
    def _beyond_query_norm(self, overlap: Floats) -> Floats:
        """The squared distance less the query's squared norm."""


@frozen
class Extension(_InHalfBall):
    """Extend a row to 2d + 3 amplitudes, for the widest range of overlaps.

    With c = 2/√3, a reference v is (cv, cv, c‖v‖, 0, rest) and a query u is
    (−cu, −cu, c‖v‖, rest, 0), where "rest" completes a unit vector.
    """

    name = "extension"

    def _reference_states(self, rows: Floats) -> Floats:
        return _state(_STRETCH * rows, [_STRETCH * norms_of(rows), 0, 0], rest=-1)

    def _query_states(self, rows: Floats, reference_norms: Floats) -> Floats:
        return _state(-_STRETCH * rows, [_STRETCH * reference_norms, 0, 0], rest=-2)

    def _beyond_query_norm(self, overlap: Floats) -> Floats:
        return 0.75 * overlap


@frozen
class Translation(_InHalfBall):
    """Extend a row to 2d + 4 amplitudes, shifted so that near pairs read 1 most often.

    A reference v is (v, v, ‖v‖, ½, 0, rest) and a query u is (−u, −u, ‖v‖, −½, rest, 0), where
    "rest" completes a unit vector.
    """

    name = "translation"

    def _reference_states(self, rows: Floats) -> Floats:
        return _state(rows, [norms_of(rows), 0.5, 0, 0], rest=-1)

    def _query_states(self, rows: Floats, reference_norms: Floats) -> Floats:
        return _state(-rows, [reference_norms, -0.5, 0, 0], rest=-2)

    def _beyond_query_norm(self, overlap: Floats) -> Floats:
        return overlap + 0.25


def _drawn_in(norms: Floats) -> Floats:
    """A wild row is loaded on the ball's surface. The margin is for rounding."""
    outside = norms > 0.5 + 1e-12
    return np.where(outside, 0.5, norms) if np.any(outside) else norms


def _into_ball(rows: Floats) -> Floats:
    norms = norms_of(rows)
    return with_norms(rows, norms, _drawn_in(norms))


def _state(rows: Floats, tail: list[Floats | float], rest: int) -> Floats:
    """The rows twice, then the columns of `tail`; the column `rest` completes a unit vector."""
    features = rows.shape[1]
    states = np.empty((len(rows), 2 * features + len(tail)))
    states[:, :features] = states[:, features : 2 * features] = rows
    for column, values in enumerate(tail, start=2 * features):
        states[:, column] = values
    states[:, rest] = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", states, states), 0))
    return states
