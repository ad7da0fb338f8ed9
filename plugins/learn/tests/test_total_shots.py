"""k-means on one budget for the whole fit."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import load_breast_cancer, load_iris, load_wine, make_blobs
from sklearn.preprocessing import scale

import qkcore
from qk_basics import Argmin, Stereographic
from qk_learn import CentroidUpdate, QKMeans
from qkcore.testing import CountingExecutor, NoiseExecutor

IRIS = scale(load_iris().data)


def counting(inner=None):
    return CountingExecutor(inner or qkcore.create("executor", "numpy"))


def at_their_nearest(model, rows):
    return np.mean(model.labels_ == cdist(rows, model.cluster_centers_).argmin(axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(("load", "k"), [(load_iris, 3), (load_wine, 3), (load_breast_cancer, 2)])
def test_a_hundred_shots_a_pair_match_classical_k_means(load, k):
    rows, scores = scale(load().data), []
    for seed in range(10):
        ours = QKMeans(k, total_shots=100 * k * len(rows), random_state=seed).fit(rows)
        theirs = KMeans(k, init=ours.history_[0].centers).fit(rows)
        right = at_their_nearest(ours, rows)
        scores.append([ours.inertia_ / theirs.inertia_, right, ours.confidence_.mean()])
    sse, right, confidence = np.mean(scores, axis=0)
    assert sse <= 1.01
    assert right >= 0.99
    assert confidence == pytest.approx(right, abs=0.02)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("total", [5000, 45_001])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_iter": 1},
        {"max_iter": 4, "n_init": 3},
        {"init": "q-means++", "n_init": 2},
        {"distance": "hadamard:calibrate=1000"},
        {"encoder": "amplitude", "min_finder": "argmin"},
    ],
    ids=str,
)
def test_the_ledger_keeps_to_the_budget_and_to_the_dry_runs_bounds(total, options):
    executor, bound = counting(), counting(NoiseExecutor())
    model = QKMeans(total_shots=total, executor=executor, random_state=0, **options).fit(IRIS)
    assert (model.cost_.circuits, model.cost_.shots) == (executor.circuits, executor.shots)
    assert model.n_iter_ <= options.get("max_iter", 10)
    QKMeans(total_shots=total, executor=bound, **options).rehearse_budget(IRIS)
    assert executor.shots <= bound.shots == total
    assert executor.circuits <= bound.circuits
    most_calls = options.get("n_init", 1) * (options.get("max_iter", 10) + 2)
    assert len(executor.calls) <= len(bound.calls) <= most_calls


def test_clear_clusters_leave_most_of_the_budget_unspent():
    rows = make_blobs(90, centers=[[0, 0], [20, 0], [0, 20]], cluster_std=0.3, random_state=0)[0]
    model = QKMeans(total_shots=10**6, random_state=0).fit(rows)
    assert at_their_nearest(model, rows) == 1
    assert model.cost_.shots < 10**6 / 4


def test_the_steps_account_for_every_shot_and_a_starved_fit_names_its_budget():
    with pytest.warns(qkcore.GuessWarning, match=r"100 times the total_shots \S+$"):
        model = QKMeans(12, total_shots=2500, random_state=0).fit(IRIS)
    assert sum(step.shots for step in (*model.history_, model.last_step_)) == model.cost_.shots


def test_a_wild_row_and_weights_do_no_harm():
    rows = np.r_[IRIS, [[-9999, 0, 0, 0]]]
    model = QKMeans(total_shots=60_000, random_state=0).fit(rows, sample_weight=[2] * 150 + [0])
    assert abs(model.cluster_centers_).max() < 3
    assert at_their_nearest(model, rows) >= 0.98


def test_another_metric_has_its_inertia_measured():
    class OnTheSphere(Stereographic):
        metric = "sphere"

        def squared(self, overlap, query_norm, reference_norm):
            return 2 - 2 * overlap

    options = {"init": IRIS[[0, 51, 100]], "encoder": OnTheSphere(), "random_state": 0}
    ours = QKMeans(total_shots=90_000, **options).fit(IRIS)
    assert ours.inertia_ == pytest.approx(
        QKMeans(shots="exact", **options).fit(IRIS).inertia_, rel=0.1
    )
    assert ours.cost_.shots <= 90_000


@pytest.mark.filterwarnings("ignore")
def test_noise_brings_the_labels_to_chance():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 900)
    rows = np.c_[np.cos(angles), np.sin(angles)]
    model = QKMeans(total_shots=270_000, executor=NoiseExecutor(), random_state=0).fit(rows)
    assert model.inertia_ > 0.95 * len(rows)  # as with one centroid in the middle


class Searching(qkcore.MinFinder):
    find = Argmin.find


class Tossing(CentroidUpdate):
    name = "tossing"

    def centroids(self, rows, labels, runner, exact):
        runner.run(qkcore.Circuit(1, [qkcore.Gate("h", 0)], 0), 10)
        return rows[:3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"total_shots": 449}, "give 450 or more"),
        ({"total_shots": 2000, "distance": "hadamard:calibrate=800"}, "give 2,050 or more"),
        ({"total_shots": 0.5}, "total_shots must be a whole number"),
        ({"shots": "exact"}, "exclude each other"),
        ({"distance": "hadamard:layout=row"}, "a whole row at once"),
        ({"min_finder": Searching()}, "min finder Searching"),
        ({"update": Tossing()}, "update tossing"),
    ],
)
def test_what_cannot_keep_to_a_budget_is_refused_before_any_circuit(options, cause):
    executor = counting()
    with pytest.raises(qkcore.InputError, match=cause):
        QKMeans(**{"total_shots": 45_000, "executor": executor} | options).fit(IRIS)
    assert not executor.calls
