"""How close the defaults come to the classical results, by shots.

Run it as `python tests/benchmarks/quality.py [FOLDER]`, where FOLDER holds the twelve UCI tables
of Zardini et al. The "other" sets and the UCI tables show whether a gain is general.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn import datasets
from sklearn.cluster import KMeans
from sklearn.preprocessing import StandardScaler

from qk_lab import ClassifyStudy, Parts, choose_algorithm, load, print_table
from qk_learn import QKMeans, QKNeighborsRegressor
from qk_learn.metrics import agreement, exact_nearest, jaccard
from qkcore import GuessWarning

KS = (3, 5, 7, 9)


def paper_sets():
    """The six sets of Poggiali et al., in the paper's columns, each with its k."""
    sets = {name: (load(name).features, 3) for name in ("aniso", "blobs", "blobs2")}
    wine = load("wine").features
    return sets | {
        "moon": (load("moon").features, 2),
        "iris": (load("iris").features[:, [0, 2, 3]], 3),
        "wine": (wine[:, np.sort(wine.var(axis=0).argsort()[-7:])], 3),
    }


def other_sets():
    return {
        "all of wine": (load("wine").features, 3),
        "breast cancer": (datasets.load_breast_cancer().data, 2),
        "blobs in 8-D": (
            datasets.make_blobs(600, 8, centers=5, cluster_std=3, random_state=4)[0],
            5,
        ),
    }


def kmeans_agreement(features, k, shots, finder=None):
    """The mean over 5 seeds of 5 iterations on standardised rows."""
    rows = StandardScaler().fit_transform(features)
    models = [
        QKMeans(k, max_iter=5, shots=shots, min_finder=finder, random_state=seed)
        for seed in range(5)
    ]
    return np.mean([agreement(rows, model.fit(rows).history_) for model in models])


def knn_scores(path, k, shots, finder=None, cells=None, preset=None):
    """Accuracy and Jaccard in five folds; the class is the table's last column."""
    label = path.read_text().partition("\n")[0].split(",")[-1]
    algorithm = choose_algorithm("classify", None, {"k": k, "cells": cells})
    study = ClassifyStudy(data=load(str(path), label=label), algorithm=algorithm)
    document = study.run(Parts(shots=shots, min_finder=finder, preset=preset, seed=k)).document
    return document["accuracy"], document["jaccard"]


def on_one_budget(features, k):
    """SSE over classical k-means' from the same start, and the share at their nearest centroid."""
    rows, scores = StandardScaler().fit_transform(features), []
    for seed in range(10):
        ours = QKMeans(k, total_shots=100 * k * len(rows), random_state=seed).fit(rows)
        theirs = KMeans(k, init=ours.history_[0].centers).fit(rows)
        right = ours.labels_ == exact_nearest(rows, ours.cluster_centers_)[:, 0]
        scores.append([ours.inertia_ / theirs.inertia_, right.mean()])
    return np.mean(scores, axis=0)


def search(rows, shots, cells=None):
    """Jaccard, recall, confidence and circuits a query, for the first 200 rows among the rest."""
    queries, known = rows[:200], rows[200:]
    model = QKNeighborsRegressor(shots=shots, cells=cells, random_state=0).fit(known, known[:, 0])
    found, true = model.answer(queries).nearest, exact_nearest(queries, known, 5)
    recall = (found.indices[:, :, None] == true[:, None]).sum() / true.size
    return jaccard(found.indices, true), recall, found.confidence.mean(), model.cost_.circuits / 200


def print_budgets():
    sets = {"iris": 3, "wine": 3, "breast_cancer": 2, "digits": 10}
    scores = {n: on_one_budget(getattr(datasets, f"load_{n}")().data, k) for n, k in sets.items()}
    print_table(
        ["total_shots", "SSE / classical", "at their nearest"],
        ([name, *(f"{score:.3f}" for score in found)] for name, found in scores.items()),
    )


def print_cells():
    rng = np.random.default_rng(0)
    tables = {
        "digits": (rng.permutation(datasets.load_digits().data), 8192),
        "20,000 x 4": (rng.normal(size=(20_200, 4)), 32_768),
    }
    print_table(
        ["k = 5", "cells", "Jaccard", "recall", "confidence", "circuits"],
        (
            [name, cells, *(f"{score:.2f}" for score in search(rows, shots, cells))]
            for name, (rows, shots) in tables.items()
            for cells in (None, "auto")
        ),
    )


def print_confidence():
    rng, table = np.random.default_rng(0), []
    for apart in (0, 30, 300, 3000):
        rows = apart * np.eye(3)[rng.integers(3, size=500)] + rng.normal(size=(500, 3))
        found = [search(rows, each * 300) for each in (1, 16, 1024, 100_000)]
        table.append([apart, *(f"{sure:.2f} / {recall:.2f}" for _, recall, sure, _ in found)])
    print_table(["Confidence / recall", 1, 16, 1024, 100_000], table)


def main(folder=None):
    warnings.simplefilter("ignore", GuessWarning)
    print_budgets()
    print_cells()
    print_confidence()
    runs = [(finder, each) for each in (1024, 102) for finder in ("race", "argmin")]
    print_table(
        ["k-means agreement, %", *(f"{finder} {each}k" for finder, each in runs)],
        (
            [name, *(f"{100 * kmeans_agreement(x, k, each * k, f):.2f}" for f, each in runs)]
            for name, (x, k) in (paper_sets() | other_sets()).items()
        ),
    )
    if folder:
        paths, table = sorted(Path(folder).glob("*.csv")), []
        runs = [(finder, shots) for shots in (1024, 8192) for finder in ("race", "argmin")]
        for finder, shots in [*runs, ("argmin", "exact")]:
            scores = np.mean([knn_scores(p, k, shots, finder) for p in paths for k in KS], axis=0)
            table.append([f"{finder} {shots}", *(f"{score:.3f}" for score in scores)])
        for shots in (1024, 8192):
            for cells in (None, "auto"):
                scores = np.mean([knn_scores(p, 5, shots, cells=cells) for p in paths], axis=0)
                table.append([f"k = 5, cells={cells} {shots}", *(f"{s:.3f}" for s in scores)])
        print_table(["k-NN", "accuracy", "Jaccard"], table)


if __name__ == "__main__":
    main(*sys.argv[1:])
