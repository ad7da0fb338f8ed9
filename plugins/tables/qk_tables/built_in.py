"""The data sets that need no file. All come from scikit-learn."""

from typing import Any

import numpy as np

from qk_tables.arrays import array_table
from qk_tables.names import folded
from qk_tables.table import Table

LABEL = "class"


def means_label(name: str, column: str) -> bool:
    if name == "iris" and folded(column) == "species":
        return True
    return folded(column) in (LABEL, "target", "label")


def built_in_table(name: str) -> Table:
    from sklearn import datasets

    if name in ("iris", "wine", "digits"):
        bunch = getattr(datasets, f"load_{name}")()
        features, labels = bunch.data, bunch.target_names[bunch.target]
        names = [each.removesuffix(" (cm)").replace(" ", "_") for each in bunch.feature_names]
    else:
        features, labels = _generate(name)
        names = ["x", "y"]
    return array_table([*names, LABEL], [*features.T, labels])


def _generate(name: str) -> Any:
    """The generated sets of Poggiali et al., "Quantum clustering with k-means"."""
    from sklearn.datasets import make_blobs, make_moons

    match name:
        case "blobs":
            return make_blobs(1500, random_state=8)
        case "blobs2":
            return make_blobs(1500, cluster_std=[1.0, 2.5, 0.5], random_state=170)
        case "blobs3":
            return make_blobs(16, centers=2, random_state=9)
        case "moon":
            return make_moons(1500, noise=0.05, random_state=170)
    features, labels = make_blobs(1500, random_state=170)
    return features @ np.array([[0.6, -0.6], [-0.4, 0.8]]), labels
