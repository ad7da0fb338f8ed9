"""Where classifying and regressing differ: their targets, their folds and their scores."""

import warnings
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab.runs.clustering import ClusterStudy
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import check_magnitude
from qk_lab.runs.study import Study
from qk_lab.runs.supervised import Scores, SupervisedStudy
from qk_learn import Algorithm
from qk_tables import Dataset, plain
from qkcore import Floats, InputError, Ints

_MANY_CLASSES = 30  # whole numbers with more values than this are probably quantities
_LARGEST_TARGET = 1e150  # Sums of squares must stay within float64.


@attrs.frozen(eq=False, kw_only=True)
class ClassifyStudy(SupervisedStudy):
    criterion = "accuracy"

    @property
    def labels(self) -> NDArray[np.str_]:
        if self.data.labels is None:
            raise InputError("classifying needs the column of classes; name it with --label")
        return self.data.labels

    @property
    def classes(self) -> NDArray[np.str_]:
        return ordered_classes(self.labels)[0]

    def truth(self, data: Dataset) -> NDArray[np.str_] | None:
        return data.labels

    def notices(self) -> list[str]:
        notices = super().notices()
        if hint := self._regression_hint():
            notices.append(hint)
        names, sizes = np.unique(self.labels, return_counts=True)
        if not self.new and not hint and sizes.min() < self.folds:
            rarest = plain(str(names[sizes.argmin()]))
            notices.append(
                f"the class '{rarest}' has too few rows ({sizes.min()}) to be in each of the "
                f"{self.folds} folds"
            )
        return notices

    def _regression_hint(self) -> str | None:
        try:
            values = self.classes.astype(np.float64)
        except ValueError:
            return None
        fractions = (np.isfinite(values) & (values != np.round(values))).any()
        if not fractions and len(values) <= _MANY_CLASSES:
            return None
        return plain(
            f"{self.data.label_column!r} holds {len(values):,} different numbers, each of which "
            "is taken for a class; to predict a quantity, use `qk regress`"
        )

    def _targets(self) -> Ints:
        return ordered_classes(self.labels)[1]

    def _fold_places(self) -> list[tuple[Ints, Ints]]:
        from sklearn.model_selection import StratifiedKFold

        largest = np.unique(self.labels, return_counts=True)[1].max()
        if not 2 <= self.folds <= largest:
            limit = f"the size of the largest class in {self.data.label_column!r}, {largest:,}"
            problem = f"folds must be from 2 to {limit}, not {self.folds}"
            raise InputError("; ".join(filter(None, [problem, self._regression_hint()])))
        folds = StratifiedKFold(self.folds, shuffle=True, random_state=self.fold_seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of rare classes, as `notices` tells
            return list(folds.split(self.data.features, self.labels))

    def _quality(self, truth: NDArray[Any], predicted: NDArray[Any]) -> Scores:
        return {"accuracy": float(np.mean(predicted == truth))}


@attrs.frozen(eq=False, kw_only=True)
class RegressStudy(SupervisedStudy):
    criterion = "r2"

    def truth(self, data: Dataset) -> Floats | None:
        return data.targets

    def check(self, parts: Parts) -> None:
        super().check(parts)
        name = self.data.label_column or ""
        check_magnitude(self.data, name, self._targets(), _LARGEST_TARGET, "a regression")

    def _targets(self) -> Floats:
        if self.data.targets is None:
            raise InputError("regressing needs the column of numbers; name it with --label")
        return self.data.targets

    def _fold_places(self) -> list[tuple[Ints, Ints]]:
        from sklearn.model_selection import KFold

        most = len(self.data.features) // 2  # R² needs two rows
        if not 2 <= self.folds <= most:
            raise InputError(f"folds must be from 2 to half the rows, {most:,}, not {self.folds}")
        folds = KFold(self.folds, shuffle=True, random_state=self.fold_seed)
        return list(folds.split(self.data.features))

    def _quality(self, truth: NDArray[Any], predicted: NDArray[Any]) -> Scores:
        return regression_scores(truth, predicted)


def study_of(algorithm: Algorithm, data: Dataset, **settings: Any) -> Study:
    """The study that suits the algorithm's task. `settings` are its further fields."""
    kinds: dict[str, type[Study]]
    kinds = {"cluster": ClusterStudy, "classify": ClassifyStudy, "regress": RegressStudy}
    return kinds[algorithm.task](data=data, algorithm=algorithm, **settings)


def regression_scores(truth: Floats, predicted: Floats) -> Scores:
    """R² and the root-mean-square error. R² is None where the true values do not vary."""
    # A power of two divides exactly, and keeps the squares of very large or small values finite.
    _, exponent = np.frexp(max(abs(truth).max(), abs(predicted).max()))
    truth, predicted = np.ldexp(truth, -exponent), np.ldexp(predicted, -exponent)
    squared_error = float(np.mean((predicted - truth) ** 2))
    variance = float(truth.var())
    varies = np.ptp(truth) > 0 and variance > np.finfo(np.float64).tiny
    r2 = 1 - squared_error / variance if varies else None
    return {"r2": r2, "rmse": float(np.ldexp(squared_error**0.5, exponent))}


def ordered_classes(labels: NDArray[np.str_]) -> tuple[NDArray[np.str_], Ints]:
    """Classes from the smallest, which wins a tied vote: by value if all are numbers."""
    classes, codes = np.unique(labels, return_inverse=True)
    try:
        order = np.argsort(classes.astype(np.float64), kind="stable")
    except ValueError:
        return classes, codes
    return classes[order], np.argsort(order)[codes]
