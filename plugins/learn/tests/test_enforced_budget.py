"""The ledger holds an algorithm to its total_shots, whether or not the algorithm cares."""

import numpy as np
import pytest
from attrs import frozen
from sklearn.datasets import load_iris

import qkcore
from qk_learn import Algorithm, QKMeans, QKMedoids, QuantumEstimator
from qkcore import InputError, Pipeline, option

ROWS = load_iris().data[::3]


class Careless(QuantumEstimator):
    def __init__(self, total_shots=None, shots=None, random_state=None):
        super().__init__(shots=shots, random_state=random_state)
        self.total_shots = total_shots

    def fit(self, X, y=None):
        rows = self.validated(X)
        self.start()
        self.labels_ = self.pipeline_.nearest(rows, rows[::20], shots=self.shots_).indices[:, 0]
        return self


@frozen
class PassesItOn(Algorithm):
    name = "passes-it-on"
    task = "cluster"
    total_shots: int | None = option(None, "A budget.")

    def estimator(self):
        return Careless(self.total_shots)


@frozen
class DropsIt(PassesItOn):
    name = "drops-it"

    def estimator(self):
        return QKMedoids(3)


def test_a_pipeline_spends_up_to_its_total_and_no_shot_more(executed):
    pipeline = Pipeline(total_shots=1000)
    pipeline.distances(ROWS[:2], ROWS[:5], shots=500)
    with pytest.raises(InputError, match="total_shots=1,000: it has spent 1,000"):
        pipeline.distances(ROWS[:1], ROWS[:1], shots=1)
    assert sum(shots for _, shots in executed) == pipeline.cost.shots == 1000


@pytest.mark.parametrize("algorithm", [PassesItOn, DropsIt])
def test_an_algorithm_that_ignores_its_budget_is_stopped_in_time(algorithm, executed):
    with pytest.raises(InputError, match="does not keep to total_shots=5,000"):
        algorithm(5000).limited_estimator().fit(ROWS)
    assert sum(shots for _, shots in executed) <= 5000
    advised = algorithm().limited_estimator().set_params(shots=100).fit(ROWS)
    assert 0 < advised.cost_.shots <= 5000


def test_predictions_are_outside_the_budget_of_a_fit():
    model = QKMeans(3, total_shots=3000, random_state=0).fit(ROWS)
    assert model.cost_.shots <= 3000
    assert np.mean(model.predict(ROWS) == model.labels_) > 0.8
    assert model.cost_.shots > 3000


@pytest.mark.parametrize("algorithm", [PassesItOn, DropsIt])
def test_a_command_stops_an_algorithm_that_ignores_its_budget(qk, executed, monkeypatch, algorithm):
    class Plugin:
        @qkcore.hookimpl
        def qkcore_components(self):
            return [algorithm]

    monkeypatch.setattr(qkcore.registry(), "_entries", dict(qkcore.registry()._entries))
    qkcore.registry().register(Plugin())
    refusal = qk.refusal(f"cluster iris --algorithm {algorithm.name} --total-shots 5000")
    assert "does not keep to total_shots=5,000" in refusal
    assert sum(shots for _, shots in executed) <= 5000
