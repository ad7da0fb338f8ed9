"""The kit catches faulty algorithms and updates."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering
from sklearn.dummy import DummyClassifier

import qk_learn
import qkcore
from qk_learn import Algorithm, CentroidUpdate, Mean, QuantumEstimator
from qkcore.testing import check

STRAY = np.random.default_rng(0)  # it goes on from run to run, whatever their seeds


def variant(base, **members):
    return type("Variant", (base,), {"__doc__": "Altered.", "name": "variant", **members})


def failures(component):
    results = check(component.kind, component)
    return {result.name: result.message for result in results if result.status == "failed"}


class Merging(QuantumEstimator):
    def fit(self, X, y=None):
        rows = self.checked(X)
        self.start()
        model = AgglomerativeClustering(3, metric="precomputed", linkage="average")
        self.labels_ = self.named(model.fit_predict(self.measure(rows)))
        return self

    def checked(self, X):
        return self.validated(X)

    def measure(self, rows):
        return self.pipeline_.pairwise(rows, self.shots_).squared

    def named(self, labels):
        return labels


def clusterer(declared=(), **members):
    estimator = variant(Merging, **members)
    members = {"task": "cluster", "estimator": lambda self: estimator(), **dict(declared)}
    return variant(Algorithm, **members)()


def test_a_sound_algorithm_passes():
    assert failures(clusterer()) == {}


def peek(self, rows):
    Merging.measure(self, rows)
    return cdist(rows, rows)


def own_pipeline(self, rows):
    pipeline = qkcore.Pipeline(executor=self.executor, seed=0)
    return pipeline.pairwise(rows, self.shots_).squared


def again_if_close(self, rows):
    """Noise makes every distance large, so a dry run misses the second round."""
    squared = Merging.measure(self, rows)
    return Merging.measure(self, rows) if np.sort(squared[0])[1] < 0.05 else squared


def centre_in_place(self, X):
    X -= X.mean(axis=0)
    return self.validated(X)


def note_the_shots(self, rows):
    self.shots = self.shots or 10**5
    return Merging.measure(self, rows)


SHARED = Merging()
ALGORITHM_FAULTS = {
    "declarations": clusterer({"task": "clustering"}),
    "new_estimators": clusterer({"estimator": lambda self: SHARED}),
    "exact_results": clusterer(named=lambda self, labels: np.roll(labels, 6)),
    "large_tables": clusterer(measure=lambda self, rows: Merging.measure(self, rows[:, :5])),
    "result_types": clusterer(named=lambda self, labels: labels + 0.0),
    "classical_twin": clusterer({"twin": lambda self, fitted: Merging()}),
    "reads_the_outcomes": clusterer(measure=peek),
    "ledger": clusterer(measure=own_pipeline),
    "shots_are_honoured": clusterer(measure=lambda s, rows: s.pipeline_.pairwise(rows).squared),
    "dry_run": clusterer(measure=again_if_close),
    "seeds": clusterer(measure=lambda s, x: Merging.measure(s, x + STRAY.normal(0, 0.1, x.shape))),
    "bad_rows": clusterer(checked=lambda self, X: self.validated(np.nan_to_num(X))),
    "inputs_unchanged": clusterer(checked=centre_in_place),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ALGORITHM_FAULTS)
def test_a_faulty_algorithm_fails_the_check_that_names_it(name):
    assert not failures(ALGORITHM_FAULTS[name])[name].startswith("raised")


def test_a_fit_that_rewrites_its_arguments():
    assert "['shots']" in failures(clusterer(measure=note_the_shots))["inputs_unchanged"]


def classifier(declared=(), **members):
    estimator = variant(qk_learn.QKNeighborsClassifier, **members)
    members = {"task": "classify", "estimator": lambda self: estimator(), **dict(declared)}
    return variant(Algorithm, **members)()


def test_a_twin_that_flatters():
    feeble = classifier({"twin": lambda self, fitted: DummyClassifier()})
    assert "flatters it" in failures(feeble)["classical_twin"]


def test_predictions_that_depend_on_their_batch():
    def predict(self, X):
        return qk_learn.QKNeighborsClassifier.predict(self, X - X.mean(axis=0) + 1.2)

    assert "for a row alone" in failures(classifier(predict=predict))["batch_of_one"]


def test_a_crash_in_an_estimator_says_where():
    found = failures(clusterer(named=lambda self, labels: {}["key"]))
    assert "test_kit_checks.py:" in found["exact_results"]


def means(rows, labels):
    return np.array([rows[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def update(move, **declared):
    """`move` takes the rows, the labels, the pipeline and the shots."""
    return variant(CentroidUpdate, move=lambda self, *given: move(*given[:4]), **declared)()


def in_order_of_appearance(rows, labels, pipeline, shots):
    return means(rows, labels)[list(dict.fromkeys(labels))]


def five_features(rows, labels, pipeline, shots):
    return means(rows * (np.arange(rows.shape[1]) < 5), labels)


def without_the_first(rows, labels, pipeline, shots):
    """A cluster of one row is left with none."""
    sums = means(rows, labels) * np.bincount(labels)[:, None]
    first = rows[np.unique(labels, return_index=True)[1]]
    return (sums - first) / np.maximum(np.bincount(labels) - 1, 1)[:, None]


def for_show(rows, labels, pipeline, shots):
    pipeline.distances(rows, rows[:1], shots)
    return means(rows, labels)


def off_the_books(rows, labels, pipeline, shots):
    return for_show(rows, labels, qkcore.Pipeline(executor=pipeline.executor), shots)


def twice_if_close(rows, labels, pipeline, shots):
    if pipeline.distances(rows, rows[:1], shots).squared[0, 0] < 10:
        pipeline.distances(rows, rows[:1], shots)
    return means(rows, labels)


def sort_in_place(rows, labels, pipeline, shots):
    found = means(rows, labels)
    rows.sort(axis=0)
    return found


UPDATE_FAULTS = {
    "declared_error": update(lambda rows, labels, *_: means(rows, labels), error=-1),
    "right_centroids": update(in_order_of_appearance),
    "large_tables": update(five_features),
    "small_clusters": update(without_the_first),
    "every_row_counts": update(lambda rows, labels, *_: means(rows[:100], labels[:100])),
    "weights": update(lambda rows, labels, *_: means(rows, labels), weighted=True),
    "ledger": update(off_the_books),
    "exact_mode": update(lambda rows, labels, pipeline, _: for_show(rows, labels, pipeline, 99)),
    "reads_the_outcomes": update(for_show),
    "worst_case": update(twice_if_close),
    "seeds": update(lambda rows, labels, *_: means(rows, labels) + STRAY.random() / 9, error=1),
    "inputs_unchanged": update(sort_in_place),
}


@pytest.mark.parametrize("name", UPDATE_FAULTS)
def test_a_faulty_update_fails_the_check_that_names_it(name):
    assert not failures(UPDATE_FAULTS[name])[name].startswith("raised")


def test_only_a_true_error_excuses_an_inexact_centroid():
    def shifted(rows, labels, *_):
        return means(rows, labels) + 1 / np.sqrt(rows.shape[1])

    assert failures(update(shifted, error=0.1))
    assert failures(update(shifted, error=1.0)) == {}


def test_an_update_is_checked_with_a_metric_that_it_accepts():
    picky = variant(Mean, refusal=lambda self, it: None if it.name == "amplitude" else "no")
    assert failures(picky()) == {}
    assert "refuses every encoder" in failures(variant(Mean, refusal=lambda *_: "no")())["ledger"]
