"""From a pipeline's distances to a kernel that is fixed by its training rows."""

import warnings
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
from attrs import frozen

from qk_kernels.bloch import BASES
from qk_kernels.gram import Gram, concentration
from qk_kernels.projected import Projected
from qk_kernels.zz import ZZ
from qk_learn import QuantumEstimator
from qkcore import (
    Distances,
    Encoder,
    Floats,
    Frame,
    InputError,
    Pipeline,
    QkWarning,
    Shots,
    require_memory,
)

_SHOTS = 1024  # of each circuit, by default
_BYTES = 72  # for each entry of a Gram matrix, with its error bar and the temporaries


class ConcentrationWarning(QkWarning):
    """Most of a kernel's entries cannot be told apart at this number of shots."""


@frozen(eq=False)
class Kernel:
    """exp(−`rate` · d²) of the pipeline's squared distance, or with no rate the fidelity 1 − d².

    Any metric but the Euclidean changes with the frame, so it keeps the training rows' `frame`.
    """

    rows: Floats
    encoder: Encoder
    rate: float | None
    frame: Frame | None = None

    @classmethod
    def fit(cls, pipeline: Pipeline, encoder: Encoder, rows: Floats, gamma: Any) -> Self:
        """Fix all that could otherwise depend on the rows of a later call."""
        if gamma is not None and not (isinstance(gamma, Real) and 0 < float(gamma) < np.inf):
            raise InputError(f"gamma must be a positive number or None, not {gamma!r}")
        given = None if gamma is None else float(gamma)
        encoder = encoder.for_features(rows.shape[1])
        if encoder.metric == "euclidean":  # which is the same in every frame
            return cls(rows.copy(), encoder, given or _rbf_gamma(rows))
        frame = encoder.fit(rows)
        rate = None if _gives_fidelity(encoder) else given or 1.0
        if isinstance(pipeline.distance, Projected):
            width = encoder.encode((rows[:1] - frame.center) / frame.scale).shape[1]
            rate = 2 * encoder.qubits(width) * (given or 1.0)  # makes d² Huang et al.'s sum
        return cls(rows.copy(), encoder, rate, frame)

    def as_state(self) -> dict[str, Any]:
        """The kernel under the names that saved models give it."""
        frame = self.frame and {"center": self.frame.center, "scale": self.frame.scale}
        return {"rows": self.rows, "encoder": self.encoder, "rate": self.rate, "frame": frame}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        frame = state["frame"] and Frame(**state["frame"])
        return cls(state["rows"], state["encoder"], state["rate"], frame)

    def measure(self, pipeline: Pipeline, shots: Shots) -> Distances:
        """The distances among the training rows."""
        count = len(self.rows)
        _require_room(count, count, "use a sample of the rows (--sample N)")
        if shots is None and isinstance(pipeline.distance, Projected):
            shots = count * _per_pair(count, count * (count - 1) // 2)
        return self._using(pipeline).pairwise(self.rows, shots)

    def gram(self, measured: Distances, pipeline: Pipeline) -> Gram:
        """The training rows with each other, from what `measure` gave."""
        gram = self._from(measured)
        if gram.stderr.any():
            above = np.triu_indices(len(self.rows), 1)
            self.check(Gram(gram.values[above], gram.stderr[above]), pipeline)
        return gram

    def against(self, rows: Floats, estimator: QuantumEstimator) -> Gram:
        """New rows with the training rows, as a prediction of `estimator`."""
        _require_room(len(rows), len(self.rows), "predict fewer rows at a time")
        measure = partial(self._distances, shots=estimator.shots_)
        return self._from(estimator.measure_queries(rows, measure))

    def _distances(self, pipeline: Pipeline, rows: Floats, shots: Shots) -> Distances:
        count = len(self.rows)
        if shots is None and isinstance(pipeline.distance, Projected):
            shots = count * _per_pair(len(rows) + count, len(rows) * count)
        return self._using(pipeline).distances(rows, self.rows, shots)

    def check(self, entries: Gram, pipeline: Pipeline) -> None:
        """Warn if shot noise is most of what tells these entries apart."""
        level, share = concentration(entries)
        if share > 0.5:
            # With no figures in it, the folds of one run give one message.
            warnings.warn(
                "the kernel has concentrated: most of its off-diagonal entries are within shot "
                "noise of one value, so it can hardly tell rows apart; "
                f"{self._remedy(level, pipeline)}",
                ConcentrationWarning,
                stacklevel=4,
            )

    def _remedy(self, level: float, pipeline: Pipeline) -> str:
        """Entries near 1 mean that the states are too alike, and near 0 too unlike."""
        alike = level > 0.5
        how = "zz:bandwidth=B or auto" if isinstance(self.encoder, ZZ) else "scale the rows"
        if self.encoder.metric == "euclidean":
            remedies = ["a larger gamma" if alike else "a smaller gamma"]
        elif isinstance(pipeline.distance, Projected):  # entangled qubits all look alike, too
            remedies = [f"another bandwidth ({how})", "less entanglement", "the distance inversion"]
        elif alike:
            remedies = [f"a larger bandwidth ({how})"]
        else:
            remedies = [f"a smaller bandwidth ({how})", "fewer features", "the distance projected"]
        if pipeline.executor.capabilities.noisy:
            remedies.append("a shallower circuit (device noise has the same effect)")
        return f"use {', '.join(remedies)}, or more shots"

    def _using(self, pipeline: Pipeline) -> Pipeline:
        frame = self.frame and partial(_fixed_frame, self.frame)
        return pipeline.replace(encoder=self.encoder, frame=frame)

    def _from(self, found: Distances) -> Gram:
        if self.rate is None:
            return Gram(1 - found.squared, found.stderr)
        values = np.exp(-self.rate * found.squared)
        # The slope at the near end of the bar: a value that reads 0 may yet be large.
        nearest = np.exp(-self.rate * np.maximum(found.squared - found.stderr, 0))
        return Gram(values, nearest * -np.expm1(-self.rate * found.stderr))


def _fixed_frame(frame: Frame, encoder: Encoder, rows: Floats) -> Frame:
    encoder.fit(rows)  # It may refuse them.
    return frame


def _require_room(rows: int, columns: int, remedy: str) -> None:
    require_memory(_BYTES * rows * columns, f"a kernel matrix of {rows:,} × {columns:,}", remedy)


def _rbf_gamma(rows: Floats) -> float:
    """One over the rows' total variance; on standardised rows, scikit-learn's "scale"."""
    return 1 / (float(rows.var(axis=0).sum()) or 1.0)


def _gives_fidelity(encoder: Encoder) -> bool:
    """Its squared distance is 1 − |⟨x|y⟩|², whatever it calls its metric."""
    overlap, norm = np.array([0, 0.3, 1]), np.full(3, 0.7)
    fidelity = overlap**2 if encoder.real else overlap
    return np.allclose(encoder.squared(overlap, norm, norm), 1 - fidelity)


def _per_pair(rows: int, pairs: int) -> int:
    """The shots a pair that give each of `projected`'s circuits the default."""
    return -(-_SHOTS * BASES * rows // max(pairs, 1))
