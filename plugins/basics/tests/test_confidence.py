import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qkcore
from qkcore import GuessWarning, Pipeline

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")


def clusters(apart, features=3):
    """150 queries and 300 references, in three clusters of unit radius."""
    rng = np.random.default_rng(apart)
    rows = apart * np.eye(3, features)[rng.integers(3, size=450)] + rng.normal(size=(450, features))
    return rows[:150], rows[150:]


def recall(found, queries, references):
    true = cdist(queries, references).argsort(axis=1)[:, : found.indices.shape[1]]
    return (found.indices[:, :, None] == true[:, None]).any(axis=2).mean(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("apart", [0, 10, 30, 300, 3000])
@pytest.mark.parametrize("each", [2, 16, 128, 1024, 100_000])
def test_mean_confidence_is_the_true_recall(apart, each):
    table = clusters(apart)
    found = Pipeline(seed=0).nearest(*table, 5, each * 300)
    assert found.confidence.mean() == pytest.approx(recall(found, *table).mean(), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "parts",
    [("stereographic", "hadamard:layout=row", "race"), ("amplitude", "hadamard", "argmin")],
)
@pytest.mark.parametrize("features", [3, 40])
@pytest.mark.parametrize("each", [4, 64, 4096])
def test_it_is_so_for_other_parts_and_where_noise_hides_all_differences(parts, features, each):
    table = clusters(0, features)
    found = Pipeline(*parts, seed=0).nearest(*table, 5, each * 300)
    assert found.confidence.mean() == pytest.approx(recall(found, *table).mean(), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 5, 30])
def test_it_is_so_for_a_thinned_crowd_of_wide_rows(k):
    table = np.split(np.random.default_rng(0).normal(size=(1400, 300)), [200])
    found = Pipeline(seed=0).nearest(*table, k)
    assert found.confidence.mean() == pytest.approx(recall(found, *table).mean(), abs=0.1)


def test_doubtful_rows_are_the_wrong_ones():
    queries, references = np.split(np.random.default_rng(0).normal(size=(2004, 3)), [2000])
    found = Pipeline(seed=0).nearest(queries, references, shots=60)
    right = recall(found, queries, references)
    assert right[found.confidence > 0.9].mean() > 0.9
    assert right[found.confidence < 0.6].mean() < 0.7


@pytest.mark.parametrize("shots", [None, "exact"])
def test_a_finder_that_ignores_the_distances_gets_no_confidence(shots):
    class First(qkcore.MinFinder):
        def find(self, source, k, runner):
            source.sample_evenly()
            return np.tile(np.arange(k), (source.shape[0], 1))

    with pytest.warns(GuessWarning):
        found = Pipeline(min_finder=First(), seed=0).nearest(*clusters(0), 5, shots)
    assert found.confidence.mean() < 0.1


def test_pairs_that_a_finder_never_measured_count_against_it():
    class Half(qkcore.MinFinder):
        def find(self, source, k, runner):
            source.sample(np.arange(source.shape[1]) % 2 * 1000)
            return source.smallest(k)

    assert Pipeline(min_finder=Half(), seed=0).nearest(*clusters(0), 5).confidence.mean() < 0.75


def test_copies_of_a_reference_are_not_rivals():
    references = np.eye(4).repeat(30, axis=0)
    with warnings.catch_warnings(action="error"):
        assert (Pipeline(seed=0).nearest(np.eye(4), references, 5).confidence == 1).all()
