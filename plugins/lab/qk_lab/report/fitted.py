"""The commands' report, for an estimator that was fitted in Python."""

import copy
import html
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from qk_lab.output.details import PAGE
from qk_lab.output.files import check_output, write_atomically
from qk_lab.output.summary import summarise
from qk_lab.report.estimates import Estimates
from qk_lab.report.twins import algorithm_of
from qk_lab.runs.clustering import ClusterStudy
from qk_lab.runs.parts import Parts
from qk_lab.runs.study import Result
from qk_lab.runs.supervised import Fold, Split
from qk_lab.runs.targets import ClassifyStudy, RegressStudy
from qk_tables import Dataset, plain
from qkcore import InputError, QkWarning

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator

_FRAME = "width: 100%; height: 48rem; border: 0; resize: vertical"
_ROWS_MEASURED = 100
_TASKS = {"clusterer": "cluster", "classifier": "classify", "regressor": "regress"}


@attrs.frozen(eq=False, repr=False)
class Report:
    """A summary with pictures. As the last value of a notebook's cell, it shows itself."""

    _outcome: Result
    _estimates: Estimates
    _recipe: str
    _warnings: Sequence[str] = ()

    @property
    def document(self) -> Mapping[str, Any]:
        """The scores and the cost, under the keys that `--json` prints."""
        return {**summarise(self._outcome).document, "warnings": list(self._warnings)}

    def html(self) -> str:
        """The page that `--report` writes."""
        from qk_lab.report.contents import panels_of
        from qk_lab.report.page import page

        panels = panels_of(self._outcome, self._estimates)
        return page(summarise(self._outcome, PAGE), panels, self._recipe, self._warnings)

    def save(self, path: str | Path) -> None:
        """Write the page to an .html file, or the pictures on one sheet to a .png or .svg file."""
        from qk_lab.report.contents import panels_of
        from qk_lab.report.plot import plot

        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in ("html", "htm", "png", "svg"):
            raise InputError(f"a report's name ends in .html, .png or .svg, not {str(path)!r}")
        check_output(path)
        if kind in ("html", "htm"):
            write_atomically(path, self.html())
            return
        panels = panels_of(self._outcome, self._estimates)
        write_atomically(path, plot(summarise(self._outcome), panels, self._recipe, kind))

    def __repr__(self) -> str:
        lines = (f"Warning: {plain(text)}" for text in self._warnings)
        return "\n".join([summarise(self._outcome).text(), *lines])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and the notebook's apart.
        page = html.escape(self.html())
        return f'<iframe title="qkcore report" sandbox style="{_FRAME}" srcdoc="{page}"></iframe>'


def report(
    model: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    X_test: ArrayLike | None = None,
    y_test: ArrayLike | None = None,
    *,
    measure: bool = True,
) -> Report:
    """Report on a fitted estimator, or on a scikit-learn pipeline that ends in one.

    `X` and `y` are what it was fitted on; a clusterer's `y` are known classes, if there are any.
    A classifier or regressor then predicts `X_test`, which runs circuits. A clusterer assigns up to
    100 rows again, for the picture of distances, unless `measure` is False.
    """
    from sklearn.pipeline import Pipeline
    from sklearn.utils import get_tags
    from sklearn.utils.validation import check_is_fitted

    from qk_learn import QuantumEstimator

    estimator = model[-1] if isinstance(model, Pipeline) else model
    steps = model[:-1] if isinstance(model, Pipeline) and len(model) > 1 else None
    is_ours = isinstance(estimator, QuantumEstimator)
    task = _TASKS.get(get_tags(estimator).estimator_type) if is_ours else None
    if task is None:
        name = type(estimator).__name__
        raise InputError(f"a report needs a quantum clusterer, classifier or regressor, not {name}")
    check_is_fitted(estimator)
    data = _dataset("X", X, y, steps, estimator, task)
    estimates = Estimates()
    estimator = copy.copy(estimator)  # It shares the model's ledger.
    estimator.listeners = [*estimator.listeners, estimates]
    with _collected_warnings() as given:
        # The names were checked when the tables became arrays.
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        if task == "cluster":
            if X_test is not None:
                raise InputError("a clusterer's report is on the rows of its fit; leave out X_test")
            result = _clustering(estimator, data, measure)
        elif y is None or X_test is None:
            raise InputError("give the X and y that the model was fitted on, and then X_test")
        else:
            new = _dataset("X_test", X_test, y_test, steps, estimator, task)
            result = _prediction(estimator, data, new)
        # The fit gave these before there was a report to collect them.
        _parts(estimator).pipeline().warn_of_bias()
        if task == "cluster" and result.confidence is not None:
            estimator.warn_of_guesses(result.confidence)
    return Report(result, estimates, " ".join(repr(model).split()), given)


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """A list that ends with the text of each different warning. The caller gets them too."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=QkWarning) as caught:
        yield texts
    for each in caught:
        if (text := str(each.message)) not in texts:
            texts.append(text)
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _dataset(
    name: str, X: Any, y: Any, steps: Any, estimator: "QuantumEstimator", task: str
) -> Dataset:
    """The rows as the estimator sees them, after any earlier steps."""
    features = estimator.queries(X if steps is None else steps.transform(X))
    labels = None if y is None else np.asarray(y)
    if labels is not None and labels.shape != (len(features),):
        raise InputError(f"{name} needs one label for each of its {len(features)} rows")
    if labels is not None and task == "regress":
        labels = labels.astype(np.float64)
    return Dataset(
        name=name if steps is None else f"{name} after {', '.join(steps.named_steps)}",
        features=features,
        columns=_column_names(X, steps, features.shape[1]),
        labels=None if labels is None else _as_text(labels),
        label_column=None if y is None else str(getattr(y, "name", None) or "y"),
        rows=np.arange(len(features)),
        numeric_label=task == "regress",
    )


def _as_text(labels: Any) -> Any:
    """Equal numbers are one class, whether they come as 1 or as 1.0."""
    whole = labels.dtype.kind == "f" and np.all(
        (labels == np.round(labels)) & (abs(labels) < 2**53)
    )
    return (labels.astype(np.int64) if whole else labels).astype(np.str_)


def _column_names(X: Any, steps: Any, width: int) -> tuple[str, ...]:
    try:
        names = X.columns if steps is None else steps.get_feature_names_out()
    except AttributeError:
        names = [f"x{number}" for number in range(width)]
    return tuple(map(str, names))


def _parts(estimator: "QuantumEstimator") -> Parts:
    used = estimator.pipeline_
    return Parts(
        encoder=used.encoder,
        distance=used.distance,
        min_finder=used.min_finder,
        executor=used.executor,
        preset=getattr(estimator, "preset", None),
        shots=estimator.shots_,
        seed=used.seed,
    )


def _clustering(estimator: "QuantumEstimator", data: Dataset, measure: bool) -> Result:
    if len(estimator.labels_) != len(data.features):
        raise InputError(
            f"X has {len(data.features)} rows, and the model was fitted on {len(estimator.labels_)}"
        )
    if measure and hasattr(estimator, "predict"):
        step = -(-len(data.features) // _ROWS_MEASURED)
        estimator.predict(data.features[::step])
    study = ClusterStudy(data=data, algorithm=algorithm_of(estimator, "cluster"), scale="none")
    parts = _parts(estimator)
    return study.outcome(parts, study.transformer(parts).fit(data.features), estimator)


def _prediction(estimator: "QuantumEstimator", data: Dataset, new: Dataset) -> Result:
    task = "regress" if data.numeric_label else "classify"
    study_class = RegressStudy if data.numeric_label else ClassifyStudy
    study = study_class(data=data, new=new, algorithm=algorithm_of(estimator, task), scale="none")
    places = np.arange(len(data.features)), np.arange(len(new.features))
    split = Split(None, data.features, new.features, *places)
    fold = study.fold(split, estimator)
    return study.outcome(_parts(estimator), [_with_class_numbers(fold, study.classes)])


def _with_class_numbers(fold: Fold, classes: Any) -> Fold:
    """A study's models predict places among the classes, and a user's model the classes."""
    if classes is None:
        return fold
    place = {name: number for number, name in enumerate(classes.tolist())}
    found, inverse = np.unique(_as_text(fold.answer.values), return_inverse=True)
    if not place.keys() >= set(found):
        raise InputError(
            "the model predicts classes that y lacks; give the y that it was fitted on"
        )
    numbers = np.array([place[name] for name in found])[inverse]
    return attrs.evolve(fold, answer=attrs.evolve(fold.answer, values=numbers))
