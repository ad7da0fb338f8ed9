import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from hypothesis import strategies as st

from qk_basics import Amplitude
from qk_qmeans import AmplitudeEstimation
from qkcore import Encoder, Frame, Gate, InputError, Pipeline, Rotate, Table
from qkcore.testing import FixedExecutor, conformance_test, reference_probabilities

test_conformance = pytest.mark.slow(
    conformance_test("distance", "amplitude-estimation:bits=5,repeats=5", "amplified:depth=3")
)


def textbook(p, bits):
    """Brassard et al.'s distribution: an even mix of Fejér kernels at ±θ/π."""
    size, phase = 2**bits, np.arcsin(np.sqrt(p)) / np.pi
    waves = np.exp(2j * np.pi * np.outer([phase, -phase], np.arange(size)))
    return (abs(np.fft.fft(waves) / size) ** 2).mean(axis=0)


@pytest.mark.parametrize("bits", [1, 3, 4])
@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 2, 2.2, np.pi])
def test_phase_register_has_the_textbook_distribution(counting, bits, angle):
    x, y = np.array([1.0, 0, 0]), np.array([np.cos(angle), 0, np.sin(angle)])
    pipeline = Pipeline("amplitude", AmplitudeEstimation(bits=bits), executor=counting)
    pipeline.distances([x, -x], [y, -y], "exact")  # mirrored rows keep the centre at 0
    circuit = counting.calls[0][0].take(slice(1))
    expected = textbook(np.sin(angle / 2) ** 2, bits)
    assert reference_probabilities(circuit)[0] == pytest.approx(expected, abs=1e-9)
    simulated = counting.inner.run(circuit, None, np.random.default_rng(0))
    assert simulated[0] == pytest.approx(expected, abs=1e-9)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.integers(0, 999),
    st.floats(0.3, 5),
    st.sampled_from([1e-3, 1, 1e3]),
    st.sampled_from(["amplitude", "stereographic"]),
)
def test_delta_bounds_every_error_in_any_units(seed, delta, unit, encoder):
    queries, references = np.random.default_rng(seed).normal(size=(2, 3, 2)) * unit
    true = ((queries[:, None] - references) ** 2).sum(axis=2)
    estimator = AmplitudeEstimation(delta=delta * unit**2)
    found = Pipeline(encoder, estimator).distances(queries, references, "exact")
    assert (abs(found.squared - true) <= found.stderr * (1 + 1e-9)).all()
    assert found.stderr.max() <= delta * unit**2 / 2


def test_halving_delta_takes_one_more_qubit(cloud):
    widths = []
    for delta in 8, 4, 2:
        pipeline = Pipeline("amplitude", AmplitudeEstimation(delta=delta))
        pipeline.distances(cloud[0][:3], cloud[1][:2])
        widths.append(pipeline.cost.qubits)
    assert np.diff(widths).tolist() == [1, 1]


def test_the_median_outvotes_stray_runs(cloud):
    queries, references, true = cloud
    grid = Pipeline(distance="amplitude-estimation:bits=5").distances(queries, references, "exact")

    def strays(repeats):
        pipeline = Pipeline(distance=AmplitudeEstimation(bits=5, repeats=repeats), seed=0)
        return np.sum(abs(pipeline.distances(queries, references).squared - true) > grid.stderr)

    assert strays(1) > 5
    assert strays(None) == 0


def test_runs_stop_at_repeats_however_race_deals_them(cloud):
    queries, references, true = cloud
    pipeline = Pipeline(distance="amplitude-estimation:bits=6,repeats=5", seed=0)
    found = pipeline.nearest(queries, references, k=2, shots=40)
    assert true.size < pipeline.cost.shots < 4 * true.size
    assert pipeline.cost.preparations == pipeline.cost.shots * (2 * 63 + 1)
    assert np.mean(found.indices[:, 0] == true.argmin(axis=1)) > 0.7
    rich = Pipeline(distance="amplitude-estimation:bits=4,repeats=5", seed=0)
    rich.nearest(queries, references, k=2)
    assert rich.cost.shots == 5 * true.size


@pytest.mark.parametrize("distance", ["amplitude-estimation:bits=4", "amplified"])
@pytest.mark.parametrize("outcome", [0, -1])
def test_one_outcome_in_every_shot_leaves_an_error_bar(cloud, distance, outcome):
    pipeline = Pipeline(distance=distance, executor=FixedExecutor(outcome))
    found = pipeline.distances(cloud[0][:2], cloud[1])
    assert np.isfinite([found.squared, found.stderr]).all()
    assert found.stderr.min() > 0


@frozen
class Phased(Encoder):
    """One complex qubit for two features, with the infidelity as its metric."""

    metric, real = "fidelity", False

    def fit(self, rows):
        return Frame()

    def encode(self, rows):
        return rows

    def qubits(self, width):
        return 1

    def prepare(self, register, states, address):
        tilt, turn = (Table(column, states.index) for column in states.values.T)
        return [Rotate(register, tilt, address), Rotate(register, turn, address, "z")]

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap


@pytest.mark.parametrize("distance", ["amplitude-estimation", "amplified"])
def test_complex_states_go_through_the_inversion_test(distance):
    angles = np.random.default_rng(0).uniform(0, 3, size=(6, 2))
    tilt, turn = angles.T
    states = np.stack([np.cos(tilt / 2), np.sin(tilt / 2) * np.exp(1j * turn)], axis=1)
    true = 1 - abs(states.conj() @ states.T) ** 2
    found = Pipeline(Phased(), distance, seed=0).distances(angles, angles)
    assert (abs(found.squared - true) < 5 * found.stderr).all()
    assert found.stderr.max() < 0.06


@pytest.mark.parametrize("distance", ["amplitude-estimation", "amplified"])
def test_post_selection_is_refused_from_its_declaration(distance):
    class Flagged(Amplitude):
        postselected = 1

        def prepare(self, register, states, address):
            return [Gate("x", register[-1])]

    with pytest.raises(InputError, match="post-selects"):
        Pipeline(Flagged(), distance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("bits=25", "need 28 qubits"),
        ("delta=1e-300", r"need 1\d\d\d qubits"),
        ("delta=0", "at least"),
        ("bits=4,delta=1", "not both"),
    ],
)
def test_impossible_options_are_refused_before_any_circuit(counting, cloud, options, message):
    with pytest.raises(InputError, match=message):
        Pipeline(distance=f"amplitude-estimation:{options}", executor=counting).distances(
            *cloud[:2]
        )
    assert not counting.calls
