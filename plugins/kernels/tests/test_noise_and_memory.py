"""No solver amplifies shot noise, and no matrix is begun that will not fit."""

import re
import tracemalloc
import warnings

import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_circles
from sklearn.metrics import adjusted_rand_score

from qk_kernels import QSVC, QKernelKMeans, QKernelRidge, QSpectralClustering
from qkcore import InputError, QkWarning

ROWS = np.random.default_rng(0).uniform(-2, 2, (320, 2))
TARGETS = np.sin(ROWS[:, 0]) + ROWS[:, 1] ** 2 / 2


def score(model, rows=ROWS, targets=TARGETS):
    model.set_params(random_state=0).fit(rows[:120], targets[:120])
    return model.score(rows[120:], targets[120:])


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.parametrize("distance", ["inversion", "projected"])
@pytest.mark.parametrize("alpha", [1e-12, 0.01])
def test_a_small_ridge_is_no_worse_than_a_large_one(alpha, distance):
    small, large = (score(QKernelRidge(it, distance=distance)) for it in (alpha, 1))
    assert small > max(large - 0.01, 0.7)


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.parametrize("distance", ["inversion", "projected"])
def test_a_large_cost_is_no_worse_than_a_small_one(distance):
    data = make_circles(320, noise=0.15, factor=0.5, random_state=0)
    large, small = (score(QSVC(C, distance=distance), *data) for C in (1e4, 1))
    assert large > small - 0.03


@pytest.mark.parametrize(("model", "name"), [(QKernelRidge(0.01), "alpha"), (QSVC(100), "C")])
def test_both_ways_out_of_the_noise_notice_work(model, name):
    targets = TARGETS if name == "alpha" else TARGETS > 0.5
    with pytest.warns(QkWarning, match="shot noise in the kernel limits") as caught:
        score(model, ROWS, targets)
    pattern = rf"{name}=([\d.]+); use that {name}, or ([\d,]+) times the shots"
    value, times = re.search(pattern, str(caught[0].message)).groups()
    more = 1024 * 120 * int(times.replace(",", ""))
    with warnings.catch_warnings(action="error"):
        score(model.set_params(shots=more), ROWS, targets)
        score(model.set_params(shots=None, **{name: float(value)}), ROWS, targets)


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.parametrize("learner", [QSpectralClustering, QKernelKMeans])
def test_clusters_on_few_shots_are_nearly_as_good_as_the_exact_kernels(learner):
    rows, groups = make_blobs(90, 2, centers=3, random_state=1)
    exact, sampled = (learner(shots=it, random_state=0).fit(rows) for it in ("exact", 16 * 90))
    best, found = (adjusted_rand_score(groups, it.labels_) for it in (exact, sampled))
    assert found > best - 0.1
    if learner is QKernelKMeans:
        assert sampled.inertia_ == pytest.approx(exact.inertia_, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["inversion", "projected"])
@pytest.mark.parametrize("learner", [QSVC, QKernelRidge, QSpectralClustering, QKernelKMeans])
def test_a_fit_is_refused_in_less_memory_than_it_takes(learner, distance, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(900, 2))
    model = learner(distance=distance, random_state=0)
    model.fit(rows[:20], rows[:20, 0] > 0)  # imports take memory too
    tracemalloc.start()
    model.fit(rows, rows[:, 0] > 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr("qkcore.memory._tightest_limit", lambda: (peak, "a container"))
    with pytest.raises(InputError, match="use a sample of the rows"):
        model.fit(rows, rows[:, 0] > 0)
    assert model.cost_.circuits == 0


@pytest.mark.slow
def test_spectral_clustering_of_a_large_table_is_refused_under_a_memory_limit(qk):
    rows = np.random.default_rng(0).normal(size=(15_000, 2))
    np.savetxt("large.csv", rows, delimiter=",", header="x,y", comments="")
    refused = qk.capped("cluster large.csv --algorithm spectral")
    assert refused.returncode == 2
    assert "the process's memory limit" in refused.stderr
    assert "--sample" in refused.stderr
    assert qk.capped("cluster large.csv --algorithm spectral --sample 100").returncode == 0
