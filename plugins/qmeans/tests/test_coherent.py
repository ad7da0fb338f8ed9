import numpy as np
import pytest

from qk_learn import QKMeans
from qk_qmeans import coherent_circuit, coherent_iteration
from qkcore import Circuit, InputError, Pipeline, Runner
from qkcore.testing import NoiseExecutor


def two_groups(seed):
    """Eight rows in groups of three and five, and a first centroid beside each."""
    noise = 0.3 * np.random.default_rng(seed).normal(size=(8, 2))
    rows = np.repeat([[4.0, -6], [6, -7.2]], [3, 5], axis=0) + noise
    return rows, np.array([[3.6, -5.7], [6.4, -7.5]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")  # so few bits leave labels uncertain
@pytest.mark.parametrize(("count", "k", "bits"), [(8, 2, 3), (3, 3, 2)])
def test_the_coherent_circuit_matches_the_staged_form(runner, count, k, bits):
    rng, copies = np.random.default_rng(1), 2000
    rows, centroids = rng.normal(size=(count, 2)), rng.normal(size=(k, 2))
    # Centred tables keep their centre however often the rows are copied.
    rows, centroids = rows - rows.mean(axis=0), centroids - centroids.mean(axis=0)
    circuit = coherent_circuit(rows, centroids, phase_bits=bits, value_bits=4)
    joint = runner.run(circuit, None).reshape(-1, 2 ** (k - 1).bit_length())[:count, :k]
    assert joint.sum(axis=1) == pytest.approx(1 / count)

    estimator = f"amplitude-estimation:bits={bits},repeats=1"
    staged = Pipeline("amplitude", estimator, "umin:bits=4", seed=0)
    labels = staged.nearest(rows.repeat(copies, axis=0), centroids).indices
    shares = (labels == np.arange(k)).reshape(count, copies, k).mean(axis=1)
    expected = joint * count
    assert ((expected > 0.05) & (expected < 0.95)).any()
    tolerance = 4 * np.sqrt(abs(expected * (1 - expected)) / copies) + 1 / copies
    assert (abs(shares - expected) <= tolerance).all()


def test_the_coherent_circuit_uncomputes_when_phases_are_on_the_grid(runner):
    rows, centroids = [[1, 0], [-1, 0], [2, 0], [-2, 0]], [[-1, 0], [1, 0]]
    circuit = coherent_circuit(rows, centroids, phase_bits=2, value_bits=2)
    work = [qubit for qubit in range(circuit.qubits) if qubit not in circuit.measured]
    assert runner.run(Circuit(circuit.qubits, circuit.operations, work), None)[0, 0] > 1 - 1e-9
    assert runner.run(circuit, None)[0] * 4 == pytest.approx([0, 1, 1, 0, 0, 1, 1, 0])


@pytest.mark.parametrize(
    ("rows", "centroids", "message"),
    [
        ([[1, 2]], [[0, 0]], "two centroids"),
        ([[1, np.nan]], [[0, 0], [1, 1]], "NaN"),
        ([[1]], [[0, 0], [1, 1]], "widths differ"),
        (np.ones((5000, 2)), [[0, 0], [1, 1]], "fewer rows"),
    ],
)
def test_the_coherent_circuit_refuses_bad_input(rows, centroids, message):
    with pytest.raises(InputError, match=message):
        coherent_circuit(rows, centroids)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "bits", "delta"), [(0, 3, 0.5), (1, 3, 0.5), (2, 4, 0.1)])
def test_the_coherent_iteration_matches_the_staged_one(runner, seed, bits, delta):
    rows, centroids = two_groups(seed)
    staged = QKMeans(2, centroids, max_iter=1, preset=f"kerenidis:delta={delta}", random_state=0)
    expected = staged.fit(rows).cluster_centers_
    found = coherent_iteration(rows, centroids, runner, delta=delta, phase_bits=bits)
    assert np.linalg.norm(found - expected, axis=1).max() <= delta / 2
    assert np.linalg.norm(centroids - expected, axis=1).max() > delta / 2


@pytest.mark.parametrize(("count", "features", "k"), [(8, 2, 2), (5, 3, 2), (3, 1, 3)])
def test_its_centroids_weigh_each_row_by_its_chance_of_the_label(runner, count, features, k):
    rows = np.random.default_rng(count).normal(size=(count, features))
    labelling = coherent_circuit(rows, rows[:k], phase_bits=2)
    chances = runner.run(labelling, None).reshape(-1, 2 ** (k - 1).bit_length())[:count, :k]
    expected = chances.T @ rows / chances.sum(axis=0)[:, None]
    exact = coherent_iteration(rows, rows[:k], runner, exact=True, phase_bits=2)
    assert exact == pytest.approx(expected, abs=1e-7)
    sampled = coherent_iteration(rows, rows[:k], runner, delta=0.1, phase_bits=2)
    assert 0 < np.linalg.norm(sampled - expected, axis=1).max() <= 0.05


def test_no_row_is_ever_measured_and_noise_spoils_the_result(counting):
    rows, centroids = two_groups(0)
    found = coherent_iteration(rows, centroids, Runner(counting, 0))
    index = coherent_circuit(rows, centroids).measured[1:]
    assert [set(index) & set(circuit.measured) for circuit, _ in counting.calls] == [set(), set()]
    spoiled = coherent_iteration(rows, centroids, Runner(NoiseExecutor(), 0))
    assert np.linalg.norm(spoiled - found, axis=1).max() > 0.5


def test_a_centroid_that_draws_no_row_stays(runner):
    rows, centroids = [[1.0], [2.0], [-3.0]], [[0.0], [60.0]]
    found = coherent_iteration(rows, centroids, runner, exact=True, phase_bits=2)
    assert found == pytest.approx(np.array([[0], [60]]))
