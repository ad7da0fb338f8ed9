"""A folder of data sets as folds, and the authors' results if they lie with it."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from attrs import frozen
from sklearn.model_selection import StratifiedKFold

from qk_euclidean.reproduction import published
from qk_lab import load, plain, print_notices, scaler
from qk_learn.metrics import exact_nearest
from qkcore import Floats, InputError, Ints

RESULTS = "zardini-results.csv"
FOLDS, _FOLD_SEED = 5, 7


@frozen(eq=False)
class Fold:
    """Rows scaled to the training rows' range, their classes, and each query's true neighbours."""

    training: Floats
    classes: Ints
    queries: Floats
    unclipped: Floats
    answers: Ints
    neighbors: Ints


def find_sets(folder: Path, chosen: Sequence[str]) -> list[Path]:
    """The folder's CSV files, or those whose names hold one of the chosen words."""
    paths = sorted(p for p in folder.glob("*.csv") if p.name != RESULTS and p.name[0] != ".")
    if not paths:
        inner = next((p.parent for p in sorted(folder.glob("*/*.csv"))), None)
        raise InputError(f"{folder} holds no data set as CSV" + (f"; try {inner}" if inner else ""))
    for word in chosen:
        if not any(word in path.stem for path in paths):
            names = ", ".join(path.stem for path in paths)
            raise InputError(f"no data set's name holds {word!r}; there are {names}")
    return [path for path in paths if not chosen or any(word in path.stem for word in chosen)]


def read_folds(path: Path, k: int) -> list[Fold]:
    """The paper's folds of a table whose last column is the class."""
    *columns, label = load(str(path)).file_columns
    data = load(str(path), label=label, columns=columns)
    print_notices(f"{plain(path.name)}: {notice}" for notice in data.notices)
    _, codes, sizes = np.unique(np.asarray(data.labels), return_inverse=True, return_counts=True)
    if len(sizes) < 2 or sizes.min() < FOLDS or len(codes) * (FOLDS - 1) // FOLDS < k:
        raise InputError(
            f"{path.name} is too small for {FOLDS} folds at k = {k}: its last column must hold two "
            f"or more classes of {FOLDS} rows or more, and each fold needs {k} training rows"
        )
    folds, splitter = [], StratifiedKFold(FOLDS, shuffle=True, random_state=_FOLD_SEED)
    for known, asked in splitter.split(data.features, codes):
        scaling = scaler("minmax")
        training = scaling.fit_transform(data.features[known])
        unclipped = scaling.transform(data.features[asked])
        queries = unclipped.clip(0, 1)
        true = exact_nearest(queries, training, k)
        folds.append(Fold(training, codes[known], queries, unclipped, codes[asked], true))
    return folds


@frozen
class Results:
    """The authors' `METRICS` by configuration, data set and k. It may be empty."""

    rows: dict[tuple[published.Key, str, int], tuple[float, ...]]

    def mean(
        self, key: published.Key | None, sets: Sequence[str], ks: Sequence[int]
    ) -> dict[str, float]:
        """The published means over just these sets and values of k, if they are known."""
        if key is None:
            return {}
        found = [
            self.rows[key, name, k] for name in sets for k in ks if (key, name, k) in self.rows
        ]
        if len(found) == len(sets) * len(ks):
            return dict(zip(published.METRICS, np.mean(found, axis=0), strict=True))
        whole = set(sets) == published.SETS and tuple(ks) == published.KS
        return dict(zip(published.METRICS, published.MEANS[key], strict=True)) if whole else {}


def read_results(folder: Path) -> Results:
    places = (folder / RESULTS, folder.resolve().parent / RESULTS)
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        problem = f"there is no {RESULTS} in or beside the folder"
        print_notices([f"{problem}, so only overall means have a published figure"])
        return Results({})
    rows = {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file, restval=""):
                scores = tuple(float(row[metric]) for metric in published.METRICS)
                if not all(0 <= score <= 1 for score in scores):
                    raise ValueError(f"scores must be from 0 to 1, not {scores}")
                key = row["encoding"], row["estimate"], row["shots"]
                rows[key, row["dataset"], int(row["k"])] = scores
    except KeyError as error:
        raise InputError(f"{path} has no column {error}") from None
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    return Results(rows)
