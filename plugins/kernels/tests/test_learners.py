import numpy as np
import pytest
from sklearn.cluster import SpectralClustering
from sklearn.datasets import make_blobs
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

import qkcore
from qk_kernels import QSVC, ConcentrationWarning, QKernelKMeans, QKernelRidge, QSpectralClustering
from qk_kernels.one_vs_one import OneVsOne
from qk_learn import State
from qkcore.testing import CountingExecutor, NoiseExecutor

LEARNERS = [QSVC, QKernelRidge, QSpectralClustering, QKernelKMeans]
ROWS, LABELS = make_blobs(90, centers=6 * np.eye(3), random_state=0)
ROWS = scale(ROWS)
TRAIN, NEW = ROWS[:60], ROWS[60:]
NARROW = {"encoder": "zz:bandwidth=0.1", "shots": "exact", "random_state": 0}


@pytest.mark.slow
@parametrize_with_checks([each(encoder="zz:entanglement=none", shots="exact") for each in LEARNERS])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_svm_is_scikit_learns_on_the_true_kernel(truth):
    kernel = truth.fidelity(ROWS / 10, TRAIN / 10)
    expected = SVC(C=3, kernel="precomputed").fit(kernel[:60], LABELS[:60] == 0)
    found = QSVC(3, **NARROW).fit(TRAIN, LABELS[:60] == 0).decision_function(NEW)
    np.testing.assert_allclose(found, expected.decision_function(kernel[60:]), atol=1e-6)


def test_ridge_is_scikit_learns_on_the_true_kernel_about_the_mean(truth):
    kernel, targets = truth.fidelity(ROWS / 10, TRAIN / 10), TRAIN[:, 0] - TRAIN[:, 0].mean()
    expected = KernelRidge(0.2, kernel="precomputed").fit(kernel[:60], targets).predict(kernel[60:])
    found = QKernelRidge(0.2, **NARROW).fit(TRAIN, targets + 1000).predict(NEW)
    np.testing.assert_allclose(found, expected + 1000, atol=1e-8)


def test_spectral_is_scikit_learns_on_the_true_kernel(truth):
    solver = SpectralClustering(3, affinity="precomputed", random_state=0)
    expected = solver.fit_predict(truth.fidelity(ROWS / 10, ROWS / 10))
    assert adjusted_rand_score(QSpectralClustering(**NARROW).fit_predict(ROWS), expected) == 1


def test_kernel_k_means_gives_each_row_the_nearest_mean_density_matrix(truth):
    model = QKernelKMeans(4, **NARROW).fit(TRAIN)
    states = truth.states(ROWS / 10)
    densities = np.einsum("ri,rj->rij", states, states.conj())
    means = np.array([densities[:60][model.labels_ == c].mean(axis=0) for c in range(4)])
    squared = (abs(densities[:, None] - means) ** 2).sum(axis=(2, 3))
    np.testing.assert_array_equal(np.r_[model.labels_, model.predict(NEW)], squared.argmin(axis=1))
    assert model.inertia_ == pytest.approx(squared[:60].min(axis=1).sum())


def skill(model):
    """From about 0, for chance, to 1."""
    if isinstance(model, QKernelRidge):
        return model.fit(TRAIN, TRAIN[:, 0]).score(NEW, NEW[:, 0])
    if isinstance(model, QSVC):
        return adjusted_rand_score(model.fit(TRAIN, LABELS[:60]).predict(NEW), LABELS[60:])
    return adjusted_rand_score(model.fit_predict(ROWS), LABELS)


@pytest.mark.parametrize("distance", ["inversion", "projected"])
@pytest.mark.parametrize("learner", LEARNERS)
def test_the_defaults_learn_and_noise_brings_them_to_chance(learner, distance):
    assert skill(learner(distance=distance, random_state=0)) > 0.7
    with pytest.warns(ConcentrationWarning):
        assert skill(learner(distance=distance, random_state=0, executor=NoiseExecutor())) < 0.2


def test_ridge_survives_the_negative_eigenvalues_of_few_shots():
    scores = [skill(QKernelRidge(0.5, shots=60 * 30, random_state=seed)) for seed in range(5)]
    assert min(scores) > 0.6


def test_the_twin_is_scikit_learns_rbf_machine():
    algorithm = qkcore.create("algorithm", "svm:c=2")
    fitted = algorithm.estimator().set_params(shots="exact").fit(ROWS, LABELS)
    found = algorithm.twin(fitted).fit(ROWS, LABELS).decision_function(NEW + 0.3)
    expected = SVC(C=2).fit(ROWS, LABELS).decision_function(NEW + 0.3)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (QSVC(0), "C must"),
        (QKernelRidge(-1), "alpha must"),
        (QKernelKMeans(91), "n_clusters=91"),
        (QSpectralClustering(n_init=0.5), "n_init must"),
        (QSVC(gamma=-1), "gamma must"),
    ],
)
def test_a_bad_argument_is_refused_before_any_circuit(model, cause):
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    with pytest.raises(qkcore.InputError, match=cause):
        model.set_params(executor=executor).fit(ROWS, LABELS)
    assert not executor.calls


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_the_svms_own_arrays_predict_as_its_solver_does(classes):
    rng = np.random.default_rng(classes)
    rows, new = rng.normal(size=(2, 60, 3))
    solver = SVC(kernel="precomputed").fit(rbf_kernel(rows), rng.integers(classes, size=60))
    ours, kernel = OneVsOne.of(solver), rbf_kernel(new, rows)
    np.testing.assert_array_equal(ours.predict(kernel), solver.predict(kernel))
    np.testing.assert_allclose(ours.decision_function(kernel), solver.decision_function(kernel))


def test_a_tie_is_decided_as_the_solver_decides_it():
    solver = SVC(kernel="precomputed").fit(np.eye(6), [0, 0, 1, 1, 2, 2])
    ours, kernel = OneVsOne.of(solver), np.zeros((1, 6))
    assert ours.predict(kernel) == solver.predict(kernel)
    np.testing.assert_allclose(ours.decision_function(kernel), solver.decision_function(kernel))


def test_predictions_and_the_saved_state_follow_a_solver_that_was_fitted_again():
    rows = np.random.default_rng(0).normal(size=(8, 2))
    model = QSVC(shots="exact").fit(rows, np.arange(8) % 2)
    model.solver_.fit(np.eye(8), list("aaaaaaab"))
    State.of(model).restore(restored := QSVC())
    assert set(model.predict(rows)) <= set("ab")
    assert restored.predict(rows).tolist() == model.predict(rows).tolist()
