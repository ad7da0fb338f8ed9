"""The kit is fair to metrics that no overlap defines, and still finds their faults."""

import numpy as np
import pytest
from attrs import frozen

import qkcore
from qkcore import Circuit, Distances, Gate, Rotate, Table
from qkcore.testing import check


@frozen
class Bits(qkcore.Encoder):
    """A qubit for each feature, set where the feature is above its mean."""

    name = "bits"
    metric = "hamming"
    real = False

    def encode(self, rows):
        return (rows > 0).astype(float)

    def qubits(self, width):
        return width

    def prepare(self, register, states, address):
        tables = [Table(np.pi * bit, states.index) for bit in states.values.T]
        return [
            Rotate(qubit, table, address) for qubit, table in zip(register, tables, strict=True)
        ]

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap

    def true_squared(self, queries, references):
        return ((queries > 0) != (references > 0)).sum(axis=1).astype(float)


@frozen
class Hamming(qkcore.DistanceEstimator):
    """Flip the register by one row and then by the other, and count the ones."""

    name = "hamming"

    def refusal(self, encoder):
        return None if encoder.metric == "hamming" else "it compares bits"

    def counted_qubits(self, register):
        return register

    def measure(self, pairs, shots, runner, earlier):
        states = pairs.table()
        register = tuple(range(states.values.shape[1]))
        sides = [Table(states.values, states.index[:, [side]]) for side in (0, 1)]
        steps = [step for side in sides for step in pairs.encoder.prepare(register, side, ())]
        circuit = Circuit(len(register), steps, self.counted_qubits(register), len(states.index))
        return runner.run(circuit, shots)

    def read(self, pairs, counts, exact):
        ones = np.bitwise_count(np.arange(counts.shape[-1])).astype(float)
        shots = counts.sum(axis=-1)
        mean = counts @ ones / shots
        variance = np.maximum(counts @ ones**2 / shots - mean**2, 0)
        return Distances(mean, np.sqrt(variance / shots) * (not exact))


class OnlyBits(Bits):
    """Takes rows of 0 and 1 as they are, and refuses any others."""

    def fit(self, rows):
        if not np.isin(rows, (0, 1)).all():
            raise qkcore.InputError("bits takes only 0 and 1")
        return qkcore.Frame()


class FiveBits(Hamming):
    """Counts only the first five bits."""

    def counted_qubits(self, register):
        return register[:5]


class Overstated(Bits):
    """States twice the distance that its estimator measures."""

    def true_squared(self, queries, references):
        return 2 * super().true_squared(queries, references)


@frozen
class Heights(qkcore.DistanceEstimator):
    """Measure each row's first qubit once for the whole block, and compare the shares of ones."""

    name = "heights"
    metric = "heights"
    unit = "block"

    def refusal(self, encoder):
        return "it takes complex states" if encoder.real else None

    def measure(self, pairs, shots, runner, earlier):
        sides = np.stack(np.broadcast_arrays(pairs.query, pairs.reference), axis=-1)
        rows, place = np.unique(sides, return_inverse=True)
        each = None if shots is None else shots.sum() // len(rows)
        if each == 0:
            raise qkcore.InputError("give each row a shot")
        register = tuple(range(pairs.encoder.qubits(pairs.states.shape[1])))
        steps = pairs.encoder.prepare(register, Table(pairs.states, rows[:, None]), ())
        counts = runner.run(Circuit(len(register), [*steps, Gate("h", 0)], 0, len(rows)), each)
        return counts[place.reshape(sides.shape)].reshape(*pairs.shape, 4)

    def read(self, pairs, counts, exact):
        counts = counts.reshape(*pairs.shape, 2, 2) + (0 if exact else 0.5)
        shots = counts.sum(axis=-1)
        ones = counts[..., 1] / shots
        variance = (ones * (1 - ones) / shots).sum(axis=-1)
        return Distances(self.compare(ones[..., 0], ones[..., 1]), np.sqrt(variance) * (not exact))

    def compare(self, query, reference):
        return abs(query - reference)


class Lopsided(Heights):
    """Gives another distance when the rows change places."""

    def compare(self, query, reference):
        return abs(query - reference) * query


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    """The plugin's two parts need each other, so each must find the other by name."""
    registry = qkcore.registry()
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    hook = qkcore.hookimpl(lambda: [Bits, Hamming, Heights])
    registry.register(type("Plugin", (), {"qkcore_components": staticmethod(hook)}))


def results(component, status):
    return {r.name: r.message for r in check(component.kind, component) if r.status == status}


def test_the_hamming_plugin_is_right():
    rows = np.random.default_rng(0).integers(2, size=(12, 6))
    truth, pipeline = (rows[:, None] != rows).sum(axis=2), qkcore.Pipeline("bits", "hamming")
    assert np.allclose(pipeline.distances(rows, rows).squared, truth)
    assert np.allclose(pipeline.pairwise(rows).squared, truth)
    assert np.allclose(pipeline.nearest(rows, rows, 3).squared, np.sort(truth)[:, :3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "tried"),
    [
        (Bits(), {"with_an_estimator", "every_feature_counts", "metric_axioms"}),
        (OnlyBits(), {"with_an_estimator", "every_feature_counts", "metric_axioms"}),
        (Hamming(), {"right_distances", "wide_rows", "error_bars", "reads_the_outcomes"}),
        (Heights(), {"right_distances", "error_bars", "error_bars_not_inflated", "budget"}),
    ],
    ids=["bits", "only bits", "hamming", "heights"],
)
def test_a_sound_component_passes(component, tried):
    assert results(component, "failed") == {}
    assert tried <= results(component, "passed").keys()


@pytest.mark.parametrize(
    ("component", "name"),
    [
        (FiveBits(), "wide_rows"),
        (Overstated(), "with_an_estimator"),
        (Lopsided(), "right_distances"),
    ],
    ids=["five bits", "overstated", "lopsided"],
)
def test_a_faulty_one_fails(component, name):
    assert not results(component, "failed")[name].startswith("raised")
