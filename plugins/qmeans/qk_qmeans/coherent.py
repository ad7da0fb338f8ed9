"""q-means with every row in superposition: its labelling, and a whole iteration."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from qk_basics import Amplitude
from qk_qmeans.amplification import OverlapTest
from qk_qmeans.estimation import AmplitudeEstimation, overlap_of
from qk_qmeans.tomography import Ball, Tomography
from qk_qmeans.umin import UMin, minimum, quantise, value_range
from qkcore import (
    Circuit,
    Encoder,
    Floats,
    Gate,
    InputError,
    Load,
    Lookup,
    Operation,
    Pairs,
    Pipeline,
    Qubits,
    Runner,
    Table,
    controlled,
    inverse,
)

_MOST_ENTRIES = 2**16  # of the tables that turn (row, phase) into a distance


def coherent_circuit(
    rows: ArrayLike,
    centroids: ArrayLike,
    *,
    phase_bits: int = 3,
    value_bits: int = 4,
    encoder: Encoder | str = "amplitude",
) -> Circuit:
    """A circuit that estimates all distances, labels each row with U_min, and uncomputes.

    It measures the label, then the row: an outcome is row · 2ⁿ + label, for n label qubits.
    """
    parts = AmplitudeEstimation(bits=phase_bits), UMin(bits=value_bits)
    encoding = Pipeline(encoder, *parts).encoder  # refuses what the staged form refuses
    # A classical pipeline checks the two tables; its distances are not used.
    count, k = Pipeline(distance="classical").distances(rows, centroids, "exact").squared.shape
    if k < 2:
        raise InputError("labelling needs at least two centroids")
    if (entries := count * k << phase_bits) > _MOST_ENTRIES:
        raise InputError(
            f"the coherent circuit would look up {entries:,} distances, and takes at most "
            f"{_MOST_ENTRIES:,}; use fewer rows or phase bits, or the preset kerenidis"
        )
    tables = np.asarray(rows, np.float64), np.asarray(centroids, np.float64)
    pairs = Pairs.of(encoding, encoding.fit(np.concatenate(tables)), *tables)
    low, span = value_range(pairs.bounds(), 1)
    overlaps = overlap_of(np.arange(2**phase_bits), phase_bits, encoding)

    address = tuple(range(max(1, (count - 1).bit_length())))
    estimate: list[Operation] = []
    registers, free = [], len(address)
    for centroid in range(k):
        column = pairs.select(pairs.query, pairs.reference[:, [centroid]])
        states = column.table()
        by_row = Table(states.values, states.index.reshape(1, -1))
        test = OverlapTest.of(encoding, by_row, free, address)
        free += len(test.qubits)
        phase = tuple(range(free, free + phase_bits))
        value = tuple(range(phase[-1] + 1, phase[-1] + 1 + value_bits))
        # What each phase means for each row follows from the norms alone.
        squared = np.clip(column.distances(overlaps).squared, *column.bounds())
        levels = quantise(squared, low, span, value_bits)
        estimate += [*test.phase_estimation(phase), Lookup(value, levels.ravel(), phase + address)]
        registers.append(value)
        free = value[-1] + 1
    choose, label = minimum(registers, free)
    steps = [Load(address, np.full(count, count**-0.5)), *estimate, *choose, *inverse(estimate)]
    return Circuit(label[-1] + 1, steps, label + address)


def coherent_iteration(
    rows: ArrayLike,
    centroids: ArrayLike,
    runner: Runner,
    *,
    delta: float = 0.5,
    exact: bool = False,
    phase_bits: int = 3,
    value_bits: int = 4,
    encoder: Encoder | str = "amplitude",
) -> Floats:
    """The next centroids, from circuits that label all rows and never measure a row's index.

    Each is within `delta` / 2 of the mean of the rows, weighted by their chances of its label.
    A centroid that draws less than half a row stays where it is.
    """
    labelling = coherent_circuit(
        rows, centroids, phase_bits=phase_bits, value_bits=value_bits, encoder=encoder
    )
    ball, before = Ball.of(np.asarray(rows, np.float64)), np.asarray(centroids, np.float64)
    count, k = len(ball.lengths), len(before)
    states = _CentroidStates.of(labelling, ball, k)
    # A cluster of one row has 1/N of the amplitude, so it must be read N times as finely.
    shots = None if exact else ball.shots(Tomography(delta).error / count, states.switch + 1)
    runner = runner.at("update")

    load = ball.load(states.register, states.flag, states.index)
    preparations = 2 * k * (2 ** (phase_bits + 1) - 1)  # of each test, there and back
    counts = runner.run(states.circuit(load), shots, preparations=preparations) / (shots or 1)
    counts = counts.reshape(2, -1, 2 ** len(states.register))[:, :k].clip(0)
    shares = counts.sum(axis=(0, 2))[:, None]
    amplitudes = np.sqrt(counts[1, :, : ball.features])

    # Against its own magnitudes, a positive entry leaves the switch at 0, a negative at 1.
    magnitudes = Amplitude().encode(amplitudes)
    known: list[Operation] = [Load(states.register, magnitudes, states.label)]
    known.append(Gate("x", states.flag))
    mix = Gate("h", states.switch)
    both = [mix, *controlled(load, off=states.switch), *controlled(known, on=states.switch), mix]
    counts = runner.run(states.circuit(both, switched=True), shots, preparations=preparations)
    arms = counts.reshape(2, 2, -1, 2 ** len(states.register))[1, :, :k, : ball.features]
    signs = np.where(arms[0] >= arms[1], 1, -1)

    least_share = 0.5 / count
    after = ball.center + ball.radius * signs * amplitudes / np.maximum(shares, least_share)
    return np.where(shares >= least_share, after, before)


@frozen
class _CentroidStates:
    """The labelling circuit, and the further qubits that turn its labels into centroids."""

    labelling: Circuit
    label: Qubits
    index: Qubits
    register: Qubits
    clean: int
    flag: int
    kept: int
    switch: int

    @classmethod
    def of(cls, labelling: Circuit, ball: Ball, k: int) -> "_CentroidStates":
        label_qubits = (k - 1).bit_length()
        label, index = labelling.measured[:label_qubits], labelling.measured[label_qubits:]
        free = labelling.qubits + Amplitude().qubits(ball.features)
        register = tuple(range(labelling.qubits, free))
        return cls(labelling, label, index, register, *range(free, free + 4))

    def circuit(self, load: Sequence[Operation], switched: bool = False) -> Circuit:
        """Label, `load` a vector for each row, and sum over the rows by undoing their index.

        Where the labelling uncomputed, a row's amplitude for a label is its chance of that label.
        So the kept branch holds, beside each label, its share of the rows times their mean vector.
        It measures the register, the label, the switch if there is one, and `kept`.
        """
        superpose = self.labelling.operations[0]
        work = sorted(set(range(self.labelling.qubits)) - set(self.labelling.measured))
        steps = [
            *self.labelling.operations,
            Gate("x", self.clean, open_controls=work),
            *controlled([*load, *inverse([superpose])], on=self.clean),
            Gate("x", self.kept, controls=self.flag, open_controls=self.index),
        ]
        switch = (self.switch,) if switched else ()
        measured = *self.register, *self.label, *switch, self.kept
        return Circuit(self.kept + 1 + len(switch), steps, measured)
