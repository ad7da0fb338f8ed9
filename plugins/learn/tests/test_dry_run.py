"""`dry_run`, and the hooks by which an estimator states its worst case."""

import numpy as np
import pytest
from attrs import frozen
from sklearn.datasets import load_iris

from qk_learn import Algorithm, QKMeans, QKNeighborsClassifier, QuantumEstimator, Stage, dry_run

X, Y = load_iris(return_X_y=True)


def shots(trace):
    return sum(call.shots * call.repeats for call in trace)


def test_it_runs_nothing_and_leaves_the_model_unfitted(executed):
    model = QKMeans(3, n_init=2, max_iter=7, shots=30, min_finder="argmin")
    trace = dry_run(model, X)
    assert shots(trace) == 2 * (7 + 1) * 150 * 30
    assert not executed
    assert vars(model) == vars(QKMeans(3, n_init=2, max_iter=7, shots=30, min_finder="argmin"))


def test_it_tells_each_calls_purpose_and_the_predictions_from_the_fit():
    model = QKMeans(3, init="q-means++", distance="hadamard:calibrate=64")
    trace = dry_run(model, X, queries=X[:5])
    assert {call.purpose for call in trace} == {"seeding", "calibration", "distances"}
    assert {call.circuits for call in trace if call.prediction} == {16, 15}


def test_it_bounds_a_search_by_cells():
    model = QKNeighborsClassifier(cells=4, shots=6000, random_state=0)
    trace = dry_run(model, X[::2], Y[::2], X[1::2])
    model.fit(X[::2], Y[::2]).predict(X[1::2])
    assert model.cost_.circuits <= sum(call.circuits * call.repeats for call in trace)


class Retrying(QuantumEstimator):
    """It measures up to five times, and stops when it is lucky."""

    tries = 1

    def fit(self, X, y=None):
        self.start()
        for _ in range(self.tries):
            self.pipeline_.distances(X, X[:1], 10)
        return self

    def predict(self, X):
        with self.predicting(X) as pipeline:
            return pipeline.distances(X, X[:1], 1).squared[:, 0]


class WithAWorstCase(Retrying):
    def worst_case(self):
        longest = Retrying(**self.get_params())
        longest.tries = 5
        return longest


class WithReleasedHooks(Retrying):
    def rehearse(self, X):
        self.predict(np.r_[X, X])


@frozen
class Staged(Algorithm):
    task = "regress"

    def estimator(self):
        return WithReleasedHooks()

    def stages(self, estimator, rows, targets):
        return [
            Stage(lambda model: model.fit(rows)),
            Stage(lambda model: model.fit(rows[:75]), 4, 2),
        ]


@pytest.mark.parametrize(
    ("model", "algorithm", "predicted"),
    [(WithAWorstCase(), None, 10), (WithReleasedHooks(), Staged(), 20)],
)
def test_a_plugins_own_worst_case_counts(model, algorithm, predicted):
    assert shots(dry_run(model, X, Y, X[:10], algorithm=algorithm)) == 5 * 1500 + predicted
