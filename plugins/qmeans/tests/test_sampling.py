import numpy as np
import pytest

from qkcore import InputError, Pipeline
from qkcore.testing import NoiseExecutor


@pytest.mark.parametrize("encoder", ["stereographic", "amplitude"])
def test_sampled_distances_are_within_their_error_bars(cloud, encoder):
    queries, references, true = cloud
    pipeline = Pipeline(encoder, "classical-sampling", seed=0)
    assert pipeline.distances(queries, references, "exact").squared == pytest.approx(true)
    found = pipeline.distances(queries, references, 10 * 10**5)
    errors = (found.squared - true) / found.stderr
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=4 / np.sqrt(2 * errors.size))
    assert abs(errors.mean()) < 4 / np.sqrt(errors.size)


def test_one_sample_reads_one_coordinate_drawn_by_its_square():
    query, reference = np.array([0.6, 0.8]), np.array([1.0, 0.0])
    pipeline = Pipeline("amplitude", "classical-sampling", seed=0)
    rows = np.tile([query, -query], (2000, 1))  # mirrored, so that centring moves nothing
    found = pipeline.distances(rows, [-reference, reference], 2).squared[::2, 0]
    values, counts = np.unique(found.round(9), return_counts=True)
    assert values == pytest.approx([2, 2 + 2 / 0.6])
    assert counts[1] / 2000 == pytest.approx(0.36, abs=4 * np.sqrt(0.36 * 0.64 / 2000))


def test_it_runs_no_circuit_and_books_its_samples_as_classical(cloud):
    queries, references, true = cloud
    pipeline = Pipeline(None, "classical-sampling", "argmin", NoiseExecutor(), seed=0)
    found = pipeline.nearest(queries, references, shots=10**6).indices[:, 0]
    assert np.mean(found == true.argmin(axis=1)) > 0.9
    cost = pipeline.cost
    assert (cost.circuits, cost.shots, cost.classical_samples) == (0, 0, 30 * 10**6)


def test_complex_states_are_refused():
    pytest.importorskip("qk_swaptest")
    with pytest.raises(InputError, match="samples real vectors"):
        Pipeline("angle", "classical-sampling")
