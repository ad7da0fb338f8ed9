"""How close the defaults come to the classical results, by shots.

Run it as `python tests/benchmarks/quality.py [FOLDER]`, where FOLDER holds the twelve UCI tables
of Zardini et al. The "other" sets and the UCI tables show whether a gain is general.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn import datasets
from sklearn.preprocessing import StandardScaler

from qk_lab import ClassifyStudy, Parts, choose_algorithm, load, print_table
from qk_learn import QKMeans
from qk_learn.metrics import agreement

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


def knn_scores(path, k, shots, finder=None):
    """Accuracy and Jaccard in five folds; the class is the table's last column."""
    label = path.read_text().partition("\n")[0].split(",")[-1]
    algorithm = choose_algorithm("classify", None, {"k": k})
    study = ClassifyStudy(data=load(str(path), label=label), algorithm=algorithm)
    document = study.run(Parts(shots=shots, min_finder=finder, seed=k)).document
    return document["accuracy"], document["jaccard"]


def main(folder=None):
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
        print_table(["k-NN", "accuracy", "Jaccard"], table)


if __name__ == "__main__":
    main(*sys.argv[1:])
