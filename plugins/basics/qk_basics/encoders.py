"""Encoders that load a row's unit vector into amplitudes, with no post-selection."""

import numpy as np
from attrs import frozen

from qk_basics.wild import core_frame, norms_of
from qkcore import Encoder, Floats, Frame, at_true_norms, option, with_norms


@frozen
class Stereographic(Encoder):
    """Project rows onto a sphere of one more dimension, and load them as amplitudes.

    A centred row x becomes (2x, |x|² − 1) / (|x|² + 1). Near rows stay near on the sphere, where
    the Hadamard test has the least shot noise.
    """

    name = "stereographic"
    radius: float = option(
        1.0, "The norm that lands on the equator, in root-mean-square norms.", low=0.01, high=100
    )
    reach: float | None = option(
        10.0,
        "The norm, in root-mean-square norms, beyond which rows are drawn back from the pole; "
        "none projects every row as it is.",
        low=1,
        high=1e6,
    )

    def fit(self, rows: Floats) -> Frame:
        frame = core_frame(rows)
        return Frame(frame.center, frame.scale * self.radius)

    def encode(self, rows: Floats) -> Floats:
        norms = norms_of(rows)
        if norms.max(initial=0) > self._limit:
            rows = with_norms(rows, norms, self.loaded_norms(norms))
        shrink = 2 / (np.einsum("ij,ij->i", rows, rows) + 1)
        states = np.empty((len(rows), rows.shape[1] + 1))
        np.multiply(rows, shrink[:, None], out=states[:, :-1])
        states[:, -1] = 1 - shrink
        return states

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        query, reference = self.loaded_norms(query_norm), self.loaded_norms(reference_norm)
        squared = (1 + query**2) / 2 * (1 + reference**2) * (1 - overlap)
        if query is query_norm and reference is reference_norm:
            return squared
        return at_true_norms(squared, (query, reference), (query_norm, reference_norm))

    @property
    def _limit(self) -> float:
        """The norm beyond which rows are drawn in. Only Euclidean distances can be put back."""
        if self.reach is None or self.metric != "euclidean":
            return np.inf
        return self.reach / min(self.radius, 1)

    def loaded_norms(self, norms: Floats) -> Floats:
        """All far rows would meet at the pole, so the farther a row, the nearer the equator."""
        if np.max(norms, initial=0) <= self._limit:
            return norms
        folded = np.maximum(self._limit**2 / np.maximum(norms, self._limit), 1)
        return np.asarray(np.minimum(norms, folded))


@frozen
class Amplitude(Encoder):
    """Load a centred row's direction as amplitudes, and keep its norm classically."""

    name = "amplitude"

    def encode(self, rows: Floats) -> Floats:
        # Dividing by the peak first keeps the squares of a row near the centre from underflowing.
        peak = abs(rows).max(axis=1, keepdims=True)
        states: Floats = np.divide(rows, peak, out=np.ones_like(rows), where=peak > 0)
        states /= np.sqrt(np.einsum("ij,ij->i", states, states))[:, None]
        return states

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        return query_norm**2 + reference_norm**2 - 2 * query_norm * reference_norm * overlap
