import pickle
import warnings

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from qk_kernels import ConcentrationWarning, QKernel
from qkcore import InputError

ROWS = np.random.default_rng(0).normal(size=(40, 3)) * 0.1
TRAIN, NEW = ROWS[:30], ROWS[30:]


@parametrize_with_checks([QKernel("zz:reps=1,entanglement=linear", shots="exact")])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_gram_matrix_holds_fidelities_and_runs_each_pair_once(truth):
    kernel = QKernel(shots="exact")
    values = kernel.fit_transform(TRAIN)
    np.testing.assert_allclose(values, truth.fidelity(TRAIN, TRAIN), atol=1e-11)
    assert kernel.cost_.circuits == 30 * 29 // 2
    np.testing.assert_allclose(kernel.transform(NEW), truth.fidelity(NEW, TRAIN), atol=1e-11)


@pytest.mark.parametrize("gamma", [None, 0.3])
def test_the_projected_kernel_is_that_of_huang(truth, gamma):
    kernel = QKernel("zz", "projected", gamma=gamma, shots="exact")
    expected = np.exp(-(gamma or 1) * truth.frobenius(TRAIN, TRAIN))
    np.testing.assert_allclose(kernel.fit_transform(TRAIN), expected, atol=1e-11)
    assert kernel.cost_.circuits == 3 * 30


def test_the_default_shots_of_projected_grow_with_the_rows_and_not_the_pairs():
    kernel = QKernel("zz", "projected", random_state=0).fit(TRAIN)
    kernel.transform(TRAIN)
    kernel.transform(NEW[:1])
    assert kernel.cost_.shots / kernel.cost_.circuits == pytest.approx(1024, rel=0.01)


def test_a_euclidean_encoder_gives_the_rbf_kernel():
    kernel = QKernel("stereographic", "hadamard", gamma=7, shots="exact").fit(TRAIN)
    np.testing.assert_allclose(kernel.transform(NEW), rbf_kernel(NEW, TRAIN, 7), atol=1e-10)


@pytest.mark.parametrize(
    ("encoder", "distance"),
    [
        ("zz", "inversion"),
        ("zz:bandwidth=auto", "projected"),
        ("angle", "swap-test"),
        ("amplitude", "hadamard"),
    ],
)
def test_a_value_ignores_the_other_rows_of_its_call(encoder, distance):
    kernel = QKernel(encoder, distance, shots="exact").fit(TRAIN)
    among_far_rows = kernel.transform(np.r_[TRAIN[:1], 20 * NEW])[0]
    np.testing.assert_allclose(kernel.transform(TRAIN[:1])[0], among_far_rows, atol=1e-9)
    np.testing.assert_allclose(kernel.gram().values[0], among_far_rows, atol=1e-9)


@pytest.mark.parametrize("distance", ["inversion", "swap-test", "projected"])
def test_a_sampled_matrix_is_symmetric_with_a_clean_diagonal_and_true_bars(distance):
    exact = QKernel("zz", distance, shots="exact").fit_transform(ROWS)
    gram = QKernel("zz", distance, random_state=0).fit(ROWS).gram()
    np.testing.assert_array_equal(gram.values, gram.values.T)
    assert (gram.values.diagonal() == 1).all()
    above = np.triu_indices(len(ROWS), 1)
    errors = (gram.values - exact)[above] / gram.stderr[above]
    # The entries of `projected` share the noise of 40 rows, which fixes its spread to about 11%.
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.3)


def test_a_repair_is_positive_with_a_clean_diagonal_and_nearer_the_truth(truth):
    raw, mended = (
        QKernel(shots=40 * 200, repair=repair, random_state=0).fit_transform(ROWS)
        for repair in (False, True)
    )
    assert np.linalg.eigvalsh(raw).min() < -0.1
    assert np.linalg.eigvalsh(mended).min() > -1e-12
    assert (mended.diagonal() == 1).all()
    np.testing.assert_array_equal(mended, mended.T)
    exact = truth.fidelity(ROWS, ROWS)
    assert np.linalg.norm(mended - exact) < 0.8 * np.linalg.norm(raw - exact)


@pytest.mark.parametrize(
    ("encoder", "distance", "features", "remedy"),
    [
        ("zz", "inversion", 10, "a smaller bandwidth"),
        ("zz:bandwidth=1e-4", "inversion", 4, "a larger bandwidth"),
        ("zz:bandwidth=1e-4", "projected", 4, "another bandwidth"),
    ],
)
def test_concentration_is_reported_with_a_remedy_that_works(encoder, distance, features, remedy):
    rows = np.random.default_rng(0).normal(size=(20, features))
    with pytest.warns(ConcentrationWarning, match=f"{remedy} .zz:bandwidth=B or auto"):
        QKernel(encoder, distance, random_state=0).fit_transform(rows)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        QKernel("zz:bandwidth=auto", distance, random_state=0).fit_transform(rows)


@pytest.mark.filterwarnings("ignore::qk_kernels.ConcentrationWarning")
def test_a_grid_search_finds_the_bandwidth():
    rows, labels = load_iris(return_X_y=True)
    model = make_pipeline(StandardScaler(), QKernel(random_state=0), SVC(kernel="precomputed"))
    grid = {"qkernel__encoder": ["zz:bandwidth=3", "zz:bandwidth=auto"]}
    search = GridSearchCV(model, grid, cv=3, error_score="raise").fit(rows, labels)
    assert search.best_params_ == {"qkernel__encoder": "zz:bandwidth=auto"}
    assert search.best_score_ > 0.9
    restored = pickle.loads(pickle.dumps(search.best_estimator_))
    np.testing.assert_array_equal(restored.predict(rows[::9]), search.predict(rows[::9]))


@pytest.mark.parametrize(
    "arguments", [{"gamma": 0}, {"gamma": "scale"}, {"repair": "no"}, {"shots": 5}]
)
def test_a_bad_argument_is_named_by_fit(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        QKernel(**arguments).fit(TRAIN)


def test_a_matrix_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="2,000,000 × 2,000,000 needs about"):
        QKernel().fit_transform(np.zeros((2_000_000, 1)))
