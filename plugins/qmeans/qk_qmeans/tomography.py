"""Steps 3 and 4 of q-means: centroid states, and reading them back as vectors."""

import math
import warnings
from typing import Self

import numpy as np
from attrs import frozen

from qk_basics import Amplitude
from qk_learn import CentroidUpdate
from qk_qmeans.spread import far_row, warn_of_large_delta
from qkcore import (
    Circuit,
    Floats,
    Frame,
    Gate,
    InputError,
    Ints,
    Load,
    Operation,
    Pipeline,
    QkWarning,
    Qubits,
    Rotate,
    Runner,
    Shots,
    controlled,
    inverse,
    option,
)

_RISK = 0.01  # that a centroid is off by more than δ/2
_MOST_SHOTS = 10**15  # sums of counts must stay inside int64


@frozen(eq=False)
class Ball:
    """Rows as directions from their centre, and lengths as shares of the largest, `radius`."""

    center: Floats | float
    radius: float
    directions: Floats
    lengths: Floats

    @classmethod
    def of(cls, rows: Floats) -> Self:
        frame = Frame.of(rows)
        centred = (rows - frame.center) / frame.scale
        norms = np.linalg.norm(centred, axis=1)
        radius = float(norms.max()) * frame.scale
        return cls(frame.center, radius, Amplitude().encode(centred), norms / (norms.max() or 1))

    @property
    def features(self) -> int:
        return int(self.directions.shape[1])

    def load(self, register: Qubits, flag: int, index: Qubits) -> list[Operation]:
        """Where `flag` then reads 1, `register` holds the row of `index`, over the radius."""
        return [
            Load(register, self.directions, index),
            Rotate(flag, 2 * np.arcsin(self.lengths), index),
        ]

    def shots(self, error: float, qubits: int) -> int:
        """The shots of each circuit, to read a point of the ball to within `error`.

        An entry's mean squared error, wrong signs included, is under radius² / shots. The factor
        is Laurent and Massart's bound on a χ² sum of such errors.
        """
        tail = -math.log(_RISK)
        factor = self.features + 2 * math.sqrt(self.features * tail) + 2 * tail
        ratio = self.radius / error
        shots = factor * ratio * ratio
        need = f"{shots:.1e} shots of {qubits} qubits for each centroid"
        far = far_row(self.lengths)
        if shots > _MOST_SHOTS:
            raise InputError(
                f"tomography would need {need}, and takes at most {_MOST_SHOTS:.0e}; "
                f"{far or 'use a larger delta or scaled features'}"
            )
        if far:
            warnings.warn(f"tomography takes {need}; {far}", QkWarning, stacklevel=1)
        return max(1, math.ceil(shots))


@frozen
class Tomography(CentroidUpdate):
    """Prepare each centroid as a state, and read its length, magnitudes and signs from shots."""

    name = "tomography"
    weighted = True
    averages = True
    delta: float = option(0.5, "Take the shots that keep centroids within δ/2.", low=1e-300)

    @property
    def error(self) -> float:
        return self.delta / 2

    def centroids(self, rows: Floats, labels: Ints, runner: Runner, exact: bool) -> Floats:
        return self._read(rows, labels, np.ones(len(rows)), runner, exact)

    def move(
        self,
        rows: Floats,
        labels: Ints,
        pipeline: Pipeline,
        shots: Shots,
        weights: Floats | None = None,
    ) -> Floats:
        if weights is None:
            return super().move(rows, labels, pipeline, shots)
        return self._read(rows, labels, weights, pipeline.runner.at("update"), shots == "exact")

    def _read(
        self, rows: Floats, labels: Ints, weights: Floats, runner: Runner, exact: bool
    ) -> Floats:
        warn_of_large_delta(self.delta, rows)
        ball = Ball.of(rows)
        features, clusters = ball.features, int(labels.max()) + 1
        register = tuple(range(Amplitude().qubits(features)))
        steps, flag, kept = _centroid_states(ball, labels, weights, register)
        switch = kept + 1
        shots = None if exact else ball.shots(self.error, switch + 1)

        circuit = Circuit(kept + 1, steps, (*register, kept), clusters)
        counts = runner.run(circuit, shots, postselected=1)[:, :features].clip(0)
        length = ball.radius * np.sqrt(counts.sum(axis=1, keepdims=True) / (shots or 1))
        magnitudes = Amplitude().encode(np.sqrt(counts))

        # Against its own magnitudes, a positive entry leaves the switch at 0, a negative at 1.
        known: list[Operation] = [Load(register, magnitudes[:, None])]
        known += [Gate("x", flag), Gate("x", kept)]
        mix = Gate("h", switch)
        both = [mix, *controlled(steps, off=switch), *controlled(known, on=switch), mix]
        circuit = Circuit(switch + 1, both, (*register, switch, kept), clusters)
        arms = runner.run(circuit, shots, postselected=1).reshape(clusters, 2, -1)[..., :features]
        signs = np.where(arms[:, 0] >= arms[:, 1], 1, -1)
        return np.asarray(ball.center + length * signs * magnitudes)


def _centroid_states(
    ball: Ball, labels: Ints, weights: Floats, register: Qubits
) -> tuple[list[Operation], int, int]:
    """Operations with a batch row for each cluster, and two qubits that are 1 in the kept branch.

    There `register` holds the cluster's weighted mean, over the ball's radius. The last qubit
    alone marks that branch, so the row index need not be measured.
    """
    index = tuple(range(len(register), len(register) + Amplitude().qubits(len(labels))))
    flag, kept = index[-1] + 1, index[-1] + 2
    members = weights * (labels == np.arange(labels.max() + 1)[:, None])
    amplitudes = np.sqrt(members) / np.sqrt(members.sum(axis=1, keepdims=True))
    indicator = Load(index, amplitudes[:, None])
    steps: list[Operation] = [
        indicator,
        *ball.load(register, flag, index),
        *inverse([indicator]),
        Gate("x", kept, controls=flag, open_controls=index),
    ]
    return steps, flag, kept
