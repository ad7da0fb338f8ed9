"""Faults that show only at the sizes and the shots that users reach."""

import numpy as np
import pytest
from attrs import evolve, frozen

import qkcore
from qk_basics import Amplitude, Argmin, Hadamard, NumpyExecutor
from qkcore import Circuit, Rotate, Table
from qkcore.testing import check


def outcomes(component, status):
    type(component).__doc__ = "Faulty."
    results = check(component.kind, component)
    return {result.name: result.message for result in results if result.status == status}


@frozen
class FirstFeatures(Amplitude):
    kept: int = qkcore.option(5, "Features.")

    def encode(self, rows):
        return super().encode(rows[:, : self.kept])


class FirstFeaturesByCosine(FirstFeatures):
    metric = "cosine"

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap


class FiveAngles(qkcore.Encoder):
    """Its parameters hold every feature, and its circuit only five."""

    metric = "fidelity"
    real = False

    def encode(self, rows):
        return rows

    def qubits(self, width):
        return width

    def prepare(self, register, states, address):
        tables = [Table(angles, states.index) for angles in states.values.T[:5]]
        return [Rotate(*each, address) for each in zip(register, tables, strict=False)]

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap


class FirstThousandRows(Amplitude):
    def encode(self, rows):
        return super().encode(rows[np.arange(len(rows)) % 1000])


class FourQubits(qkcore.Executor):
    """Drops every operation that reaches past the fourth qubit."""

    def run(self, circuit, shots, rng):
        if circuit.qubits > 4:
            gates = circuit.lowered().operations
            low = [g for g in gates if max(g.targets + g.controls + g.open_controls) < 4]
            circuit = evolve(circuit, operations=low)
        return NumpyExecutor().run(circuit, shots, rng)


@frozen
class FirstRows(qkcore.Executor):
    """Runs the circuits of its first chunk for every later chunk."""

    chunk: int = qkcore.option(20, "Rows.")

    def run(self, circuit, shots, rng):
        return NumpyExecutor().run(circuit.take(np.arange(circuit.batch) % self.chunk), shots, rng)


@frozen
class Biased(qkcore.Executor):
    """Its exact mode is right, and its samples lean."""

    lean: str = qkcore.option("", "How.")

    def run(self, circuit, shots, rng):
        exact = NumpyExecutor().run(circuit, None, rng)
        if shots is None:
            return exact
        zero = np.eye(exact.shape[1])[0]
        leaning = {
            "a shot in 100 reads 0": 0.99 * exact + 0.01 * zero,
            "zeros are 1% rarer": exact - 0.01 * exact[:, :1] * (zero - zero[::-1]),
            "a shot in 100 is random": 0.99 * exact + 0.01 / len(zero),
        }
        return qkcore.draw_counts(leaning[self.lean], shots, rng)


class Sound(qkcore.Executor):
    def run(self, circuit, shots, rng):
        return NumpyExecutor().run(circuit, shots, rng)


class ZerosOfAllQubits(Sound):
    """Its short cut forgets which qubits are measured."""

    def run_zero(self, circuit, shots, rng):
        return super().run_zero(evolve(circuit, measured=range(circuit.qubits)), shots, rng)


class ZerosSampledAmiss(Sound):
    def run_zero(self, circuit, shots, rng):
        exact = super().run_zero(circuit, None, rng)
        return exact if shots is None else qkcore.draw_counts(np.sqrt(abs(exact)), shots, rng)


class EightReferences(Argmin):
    def find(self, source, k, runner):
        source.sample_evenly()
        return source.smallest(k, source.squared[:, : max(8, k)])


@frozen
class Peeking(Argmin):
    """Spends its shots like any other, then chooses by what it was not shown."""

    at: str = qkcore.option("rows", "What it reads.")

    def find(self, source, k, runner):
        source.sample_evenly()
        pairs = source._pairs
        values = getattr(pairs, self.at)
        return source.smallest(k, ((values[pairs.query] - values[pairs.reference]) ** 2).sum(-1))


class ExactForFree(Argmin):
    def find(self, source, k, runner):
        source.sample(None)
        return source.smallest(k)


class LeaningEstimate(Hadamard):
    def read(self, pairs, counts, exact):
        return super().read(pairs, counts if exact else counts * [1.02, 1], exact)


class MisreportedEstimate(Hadamard):
    def report(self, pairs, counts):
        return self.read(pairs, counts[..., ::-1], False)


class EightAmplitudes(Hadamard):
    def measure(self, pairs, *rest):
        states = pairs.states[:, :8] / np.linalg.norm(pairs.states[:, :8], axis=1, keepdims=True)
        return super().measure(evolve(pairs, states=states), *rest)


class SixteenReferences(Hadamard):
    def measure(self, pairs, *rest):
        first = pairs.reference.min()
        return super().measure(
            pairs.select(pairs.query, first + (pairs.reference - first) % 16), *rest
        )


class SamplesForFree(Hadamard):
    """Draws its own counts from exact probabilities, so that the ledger books no shots."""

    def measure(self, pairs, shots, runner, earlier):
        exact = super().measure(pairs, None, runner, earlier).reshape(-1, 2)
        return exact if shots is None else qkcore.draw_counts(exact, shots, runner.rng())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "name", "words"),
    [
        (FirstFeatures(), "every_feature_counts", "feature 5 of 8"),
        (FirstFeatures(), "right_distances", "with 8 features"),
        (FirstFeatures(64), "every_feature_counts", "feature 64 of 200"),
        (FirstFeaturesByCosine(), "every_feature_counts", "feature 5 of 8"),
        (FiveAngles(), "every_feature_counts", "feature 5 of 8"),
        (FirstThousandRows(), "batch_of_one", "depends on its batch"),
        (FourQubits(), "wide_circuits", "each of 5 qubits"),
        (FourQubits(), "wide_states", "every amplitude"),
        (FirstRows(), "long_batches", "of 30 does not hold"),
        (FirstRows(1024), "long_batches", "of 1,100 does not hold"),
        (Biased("a shot in 100 reads 0"), "small_bias", "over a million shots"),
        (Biased("zeros are 1% rarer"), "small_bias", "over a million shots"),
        (Biased("a shot in 100 is random"), "small_bias", "over a million shots"),
        (ZerosOfAllQubits(), "all_zero_outcome", "run_zero gave the probability"),
        (ZerosSampledAmiss(), "all_zero_outcome", "more than chance"),
        (EightReferences(), "many_references", "search all 20 references"),
        (Peeking("rows"), "reads_the_outcomes", "never by the rows"),
        (Peeking("states"), "reads_the_outcomes", "never by the rows"),
        (ExactForFree(), "budget", ""),
        (LeaningEstimate(), "small_bias", "remove the bias"),
        (MisreportedEstimate(), "reported_values", "from report"),
        (EightAmplitudes(), "wide_rows", "of 8 features"),
        (SixteenReferences(), "long_tables", "2 × 20 rows"),
        (SamplesForFree(), "ledger", "shots=None"),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, qkcore.Component) else "",
)
def test_the_fault_is_caught_and_named(component, name, words):
    message = outcomes(component, "failed")[name]
    assert words in message
    assert not message.startswith("raised")


class SmallDevice(Sound):
    def run(self, circuit, shots, rng):
        if circuit.qubits > 5:
            raise qkcore.InputError("it has 5 qubits")
        return super().run(circuit, shots, rng)


def test_a_size_that_is_refused_aloud_is_skipped():
    assert not outcomes(SmallDevice(), "failed")
    skipped = outcomes(SmallDevice(), "skipped")
    assert skipped["wide_circuits"] == "it refuses 8 qubits: it has 5 qubits"


class SevenFeatures(Amplitude):
    def for_features(self, features):
        if features != 7:
            raise qkcore.InputError("its circuit has 7 parameters")
        return self


class TensorProduct(Amplitude):
    """Its vectors double with each feature, so the kit must not ask it for 64."""

    metric = "product"

    def encode(self, rows):
        assert rows.shape[1] < 20
        states = np.ones((len(rows), 1))
        for angle in rows.T[:, :, None] / 2:
            states = np.c_[states * np.cos(angle), states * np.sin(angle)]
        return states

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap


@pytest.mark.parametrize("encoder", [SevenFeatures(), TensorProduct()])
def test_an_encoder_is_tried_at_the_widths_that_suit_it(encoder):
    assert not outcomes(encoder, "failed")
    assert "every_feature_counts" in outcomes(encoder, "passed")


def test_an_error_from_the_core_is_no_refusal():
    class Cramped(Hadamard):
        def measure(self, pairs, *rest):
            if pairs.rows.shape[1] > 5:
                Circuit(1, [], (0, 1))
            return super().measure(pairs, *rest)

    assert "outside a circuit" in outcomes(Cramped(), "failed")["wide_rows"]
