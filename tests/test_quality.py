"""The defaults keep the quality that the docs report."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest
from sklearn import datasets
from sklearn.preprocessing import minmax_scale

from qk_learn.metrics import exact_nearest, jaccard
from qkcore import Pipeline, Preset

QUALITY = runpy.run_path(Path(__file__).parent / "benchmarks" / "quality.py")
DATA = Path(__file__).parents[2] / "shared" / "data"
TABLES = sorted((DATA / "uci").glob("*.csv"))
needs_tables = pytest.mark.skipif(not TABLES, reason="../shared/data/uci is absent")


class ClipsQueries(Preset):
    """The default components, with the queries clipped to the training range as by Zardini."""

    name = "clips-queries"

    def settings(self):
        return {"scale": "minmax", "clip": True}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["aniso", "blobs", "blobs2", "moon", "iris", "wine"])
@pytest.mark.parametrize(("each", "least"), [(1024, 0.997), (102, 0.99)])
def test_k_means_agreement_on_the_papers_sets(name, each, least):
    features, k = QUALITY["paper_sets"]()[name]
    assert QUALITY["kmeans_agreement"](features, k, each * k) >= least


@pytest.mark.slow
def test_k_means_agreement_on_other_sets():
    for features, k in QUALITY["other_sets"]().values():
        assert QUALITY["kmeans_agreement"](features, k, 1024 * k) >= 0.997
        assert QUALITY["kmeans_agreement"](features, k, 102 * k) >= 0.985


@pytest.mark.slow
@pytest.mark.parametrize(("shots", "usual"), [(2048, 0.455), (16_384, 0.798)])
def test_race_keeps_its_jaccard_on_scikit_learns_tables(shots, usual):
    scores = []
    for load in datasets.load_wine, datasets.load_breast_cancer, datasets.load_diabetes:
        rows = minmax_scale(load().data)
        true = exact_nearest(rows[::2], rows[1::2], 5)
        for seed in range(4):
            found = Pipeline(seed=seed).nearest(rows[::2], rows[1::2], 5, shots)
            scores.append(jaccard(found.indices, true))
    # One seed's mean over the tables varies by 0.006, so this is four errors of the mean.
    assert np.mean(scores) >= usual - 0.012


@pytest.mark.slow
@needs_tables
@pytest.mark.parametrize(("shots", "least"), [(1024, 0.65), (8192, 0.88)])
def test_k_nn_by_cells_on_the_uci_tables(shots, least):
    scores = [QUALITY["knn_scores"](path, 5, shots, cells="auto")[1] for path in TABLES]
    assert np.mean(scores) >= least


@pytest.mark.slow
@needs_tables
@pytest.mark.parametrize(
    ("shots", "accuracy", "jaccard"), [(1024, 0.88, 0.45), (8192, 0.895, 0.75)]
)
def test_k_nn_on_the_uci_tables(shots, accuracy, jaccard):
    scores = [QUALITY["knn_scores"](path, k, shots) for path in TABLES for k in QUALITY["KS"]]
    assert (np.mean(scores, axis=0) >= [accuracy, jaccard]).all()


@pytest.mark.slow
@needs_tables
@pytest.mark.filterwarnings("ignore:.*had to be clipped")
def test_exact_k_nn_gives_the_published_classical_rows():
    with (DATA / "zardini-results.csv").open() as file:
        published = [row for row in csv.DictReader(file) if row["encoding"] == "classical"]
    assert len(published) == 48
    for row in published:
        path = DATA / "uci" / f"{row['dataset']}.csv"
        found = QUALITY["knn_scores"](path, int(row["k"]), "exact", preset=ClipsQueries())
        assert found == pytest.approx((float(row["accuracy"]), 1), abs=1e-6), row
