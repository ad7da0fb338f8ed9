"""k-NN that searches one cell of the training rows."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import qkcore
from qk_basics import Race, Stereographic
from qk_learn import QKNeighborsClassifier, QKNeighborsRegressor
from qk_learn.metrics import jaccard
from qkcore.testing import CountingExecutor, NoiseExecutor


def normal(rows, features, queries=100):
    return np.split(np.random.default_rng(0).normal(size=(rows + queries, features)), [rows])


def fitted(rows, **options):
    options = {"cells": "auto", "random_state": 0} | options
    return QKNeighborsRegressor(**options).fit(rows, rows[:, 0])


def truth(queries, rows, k=5):
    return cdist(queries, rows).argsort(axis=1)[:, :k]


def recall(found, true):
    return (found.indices[:, :, None] == true[:, None]).sum() / true.size


@pytest.mark.slow
def test_cells_find_neighbours_among_20_000_rows_with_few_circuits():
    rows, queries = normal(20_000, 4, 200)
    model = fitted(rows, shots=32_768)
    found = model.answer(queries).nearest
    assert jaccard(found.indices, truth(queries, rows)) >= 0.75
    whole = fitted(rows, shots=32_768, cells=None)
    with pytest.warns(qkcore.GuessWarning, match="cells='auto'"):
        assert whole.answer(queries[:6]).confidence.mean() < 0.1
    assert model.cost_.circuits / 200 <= whole.cost_.circuits / 6 / 15


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")
@pytest.mark.parametrize("features", [3, 12])
@pytest.mark.parametrize("shots", [2500, 20_000, "exact"])
def test_confidence_allows_for_neighbours_outside_the_cell(features, shots):
    rows, queries = normal(2000, features)
    found = fitted(rows, shots=shots).answer(queries).nearest
    assert found.confidence.mean() == pytest.approx(recall(found, truth(queries, rows)), abs=0.1)


@pytest.mark.slow
def test_a_second_cell_is_probed_on_a_close_call(monkeypatch):
    rows, queries = normal(3000, 8)
    probed = recall(fitted(rows).answer(queries).nearest, truth(queries, rows))
    monkeypatch.setattr("qk_learn.cells._CLOSE_CALL", 0)
    assert probed > recall(fitted(rows).answer(queries).nearest, truth(queries, rows)) + 0.03


@pytest.mark.parametrize("apart", [30, 3000])
def test_cells_mend_a_search_inside_far_clusters(apart):
    rows, queries = (t + apart * np.eye(3)[np.arange(len(t)) % 3] for t in normal(600, 3))
    with warnings.catch_warnings(action="error"):
        assert recall(fitted(rows).answer(queries).nearest, truth(queries, rows)) > 0.9


def test_wild_rows_do_not_take_the_cells():
    rows, queries = normal(2000, 3)
    rows[:60, 0] = np.geomspace(1e2, 1e10, 60)
    model = fitted(rows)
    assert recall(model.answer(queries).nearest, truth(queries, rows)) > 0.9
    assert model.cost_.circuits < len(queries) * len(rows) / 2


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 40), st.booleans())
def test_any_small_table_gives_distinct_neighbours_at_true_distances(size, cells, k, repeats):
    rows, queries = normal(size, 2, 5)
    rows = rows.round() if repeats else rows
    model = fitted(rows, n_neighbors=1, cells=min(cells, size), shots="exact")
    distances, indices = model.kneighbors(queries, min(k, size))
    assert (np.diff(np.sort(indices, axis=1), axis=1) > 0).all()
    true = np.take_along_axis(cdist(queries, rows), indices, axis=1)
    np.testing.assert_allclose(distances, true, atol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")
@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("shots", [700, 60_000])
def test_the_ledger_keeps_to_the_budget_and_to_the_dry_runs_bounds(weights, shots):
    rows, queries = normal(600, 7, 40)
    real = CountingExecutor(qkcore.create("executor", "numpy"))
    model = fitted(rows, weights=weights, shots=shots, executor=real)
    model.predict(queries)
    assert (model.cost_.circuits, model.cost_.shots) == (real.circuits, real.shots)
    bound = CountingExecutor(NoiseExecutor())
    worst = {"min_finder": Race().worst_case(), "executor": bound}
    fitted(rows, weights=weights, shots=shots, **worst).rehearse(queries)
    assert real.shots <= bound.shots <= shots * len(queries)
    assert real.circuits <= bound.circuits
    assert len(real.calls) <= len(bound.calls)


@pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")
def test_noise_brings_accuracy_to_chance():
    rows, queries = normal(400, 3, 1000)

    def accuracy(executor):
        model = QKNeighborsClassifier(cells="auto", executor=executor, random_state=0)
        return model.fit(rows, rows[:, 0] > 0).score(queries, queries[:, 0] > 0)

    assert accuracy("numpy") > 0.9
    assert abs(accuracy(NoiseExecutor()) - 0.5) < 4 * np.sqrt(0.25 / 1000)


class OnTheSphere(Stereographic):
    metric = "sphere"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cells": "many"}, "cells must be 'auto'"),
        ({"cells": 0}, "whole number"),
        ({"cells": 101}, "more than the number of rows"),
        ({"shots": 10}, r"10 shots cannot measure 5 cells.*give \d+ or more"),
        ({"encoder": OnTheSphere()}, "cells are Euclidean"),
    ],
)
def test_bad_arguments_are_refused_at_fit(options, cause):
    with pytest.raises(qkcore.InputError, match=cause):
        fitted(normal(100, 2)[0], **options)
