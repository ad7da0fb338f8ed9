"""k-NN on a data set, by cross-validation or on new rows, scored beside the classical k-NN."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from qk_lab.output.terminal import progress_bar
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale, scaler
from qk_learn import QKNeighborsClassifier
from qk_learn.metrics import average_jaccard, exact_nearest, jaccard, votes
from qk_tables import Dataset
from qkcore import Cost, Floats, InputError, Ints, Nearest


@attrs.frozen(eq=False)
class Split:
    """Scaled training and query rows, and the places of each in their data sets."""

    training: Floats
    queries: Floats
    training_at: Ints
    queries_at: Ints


@attrs.frozen(kw_only=True)
class ClassifyTask:
    """What to classify: the rows of `new` if there are any, or else `data` in `folds` folds."""

    data: Dataset
    k: int
    scale: Scale | None = None
    folds: int = 5
    fold_seed: int = 7
    new: Dataset | None = None

    @property
    def labels(self) -> NDArray[np.str_]:
        if self.data.labels is None:
            raise InputError("classifying needs the column of classes; name it with --label")
        return self.data.labels

    def identity(self) -> tuple[object, ...]:
        settings = self.k, self.scale, self.folds, self.fold_seed
        return "classify", self.data.features, self.labels, self.new and self.new.features, settings

    def scaling(self, parts: Parts) -> Scale:
        return self.scale or parts.pipeline().settings.get("scale", "minmax")

    def splits(self, parts: Parts) -> Iterator[Split]:
        """Each split in turn, after checking that k and the shots suit them all."""
        places = self._places()
        sizes = [len(training) for training, _ in places]
        if not 1 <= self.k <= min(sizes):
            limit = f"the number of training rows, {min(sizes):,}"
            raise InputError(f"k must be from 1 to {limit}, not {self.k}")
        parts.pipeline().budget(parts.shots, max(sizes))
        for training, queries in places:
            scaling = scaler(self.scaling(parts))
            known = scaling.fit_transform(self.data.features[training])
            asked = scaling.transform((self.new or self.data).features[queries])
            yield Split(known, asked, training, queries)

    def rehearse(self, parts: Parts) -> None:
        """For a dry run: the searches alone."""
        for split in self.splits(parts):
            parts.pipeline().nearest(split.queries, split.training, self.k, parts.shots)

    def _places(self) -> list[tuple[Ints, Ints]]:
        if self.new:
            return [(np.arange(len(self.labels)), np.arange(len(self.new.features)))]
        largest = np.unique(self.labels, return_counts=True)[1].max()
        if not 2 <= self.folds <= largest:
            limit = f"the size of the largest class in {self.data.label_column!r}, {largest:,}"
            raise InputError(f"folds must be from 2 to {limit}, not {self.folds}")
        folds = StratifiedKFold(self.folds, shuffle=True, random_state=self.fold_seed)
        return list(folds.split(self.data.features, self.labels))


@attrs.frozen(eq=False)
class Classification:
    """A finished run: each query row's class from circuits and classically, and the JSON.

    `neighbors` and `costs` have an entry for each of the task's splits.
    """

    task: ClassifyTask
    predictions: NDArray[np.str_]
    classical: NDArray[np.str_]
    cost: Cost
    document: dict[str, Any]
    neighbors: tuple[Nearest, ...]
    costs: tuple[Cost, ...]


def classify(task: ClassifyTask, parts: Parts) -> Classification:
    """Run the task. `parts` come from `Parts.session`, and so have a seed."""
    classes, codes = ordered_classes(task.labels)
    asked = task.new or task.data
    predictions, classical = (np.empty(len(asked.features), classes.dtype) for _ in range(2))
    estimates, costs, scores = list[Nearest](), list[Cost](), list[dict[str, float]]()
    for fold, split in enumerate(task.splits(parts), start=1):
        known, at = codes[split.training_at], split.queries_at
        model = QKNeighborsClassifier(task.k, **parts.arguments()).fit(split.training, known)
        with progress_bar("k-NN" if task.new else f"k-NN, fold {fold} of {task.folds}"):
            estimates.append(model.nearest(split.queries))
        found, true = estimates[-1].indices, exact_nearest(split.queries, split.training, task.k)
        for result, neighbors in (predictions, found), (classical, true):
            result[at] = classes[votes(known[neighbors], len(classes)).argmax(axis=1)]
        score = {"jaccard": jaccard(found, true), "average_jaccard": average_jaccard(found, true)}
        if asked.labels is not None:
            score["accuracy"] = np.mean(predictions[at] == asked.labels[at])
            score["classical_accuracy"] = np.mean(classical[at] == asked.labels[at])
        scores.append(score)
        costs.append(model.cost_)
    cost = sum(costs, Cost())
    document = parts.document(cost) | {
        "scale": task.scaling(parts),
        "columns": list(task.data.columns),
        "predictions": predictions.tolist(),
        **{name: float(np.mean([score[name] for score in scores])) for name in scores[0]},
    }
    return Classification(task, predictions, classical, cost, document, (*estimates,), (*costs,))


def ordered_classes(labels: NDArray[np.str_]) -> tuple[NDArray[np.str_], Ints]:
    """Classes from the smallest, which wins a tied vote: by value if all are numbers."""
    classes, codes = np.unique(labels, return_inverse=True)
    try:
        order = np.argsort(classes.astype(np.float64), kind="stable")
    except ValueError:
        return classes, codes
    return classes[order], np.argsort(order)[codes]
