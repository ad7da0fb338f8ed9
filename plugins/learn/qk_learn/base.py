"""What the estimators share: their parts, their seeds and their ledger."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

import qkcore
from qk_learn.anchors import anchored
from qk_learn.legacy import ReleasedEstimator
from qk_learn.training_range import (
    Found,
    QueryGroup,
    TrainingRange,
    in_order,
    with_capped_confidence,
)
from qkcore import (
    Cost,
    Encoder,
    Floats,
    InputError,
    Listener,
    Nearest,
    Pipeline,
    QkWarning,
    Runner,
    Shots,
)

Part: TypeAlias = qkcore.Component | str | None
RandomState: TypeAlias = int | np.random.RandomState | None

MOST_DENSE = 2**27  # cells of a sparse input: 1 GiB


def whole_number(value: Any, name: str, rows: int | None = None) -> int:
    """`value` if it is a whole number from 1, and no more than `rows` where that is given."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}")
    if rows is not None and int(value) > rows:
        raise InputError(f"{name}={value} is more than the number of rows (n_samples={rows})")
    return int(value)


def _dense(matrix: Any) -> NDArray[Any]:
    """Every feature has an amplitude, so there is no sparse way to load a row."""
    if math.prod(matrix.shape) > MOST_DENSE:
        raise InputError(
            f"a sparse matrix of shape {matrix.shape} has more than the {MOST_DENSE:,} cells that "
            "are made dense; reduce its features first, as with TruncatedSVD"
        )
    return np.asarray(matrix.toarray())


@frozen(eq=False)
class Answer:
    """Predictions, with each row's confidence and search where the method has them."""

    values: NDArray[Any]
    confidence: Floats | None = None
    nearest: Nearest | None = None


class QuantumEstimator(ReleasedEstimator, BaseEstimator):  # type: ignore[misc]
    """The base of scikit-learn estimators that run circuits.

    Its `fit` calls `validated` and `start`, then uses `pipeline_` and `shots_`. Predictions call
    `queries`, and run in `predicting`. Parts and shots left at None come from the preset.
    If it has a `total_shots`, the ledger stops a fit that would spend more.
    """

    shots: Shots
    random_state: RandomState
    preset: Any
    encoder: Any
    distance: Any
    min_finder: Any
    executor: Any
    total_shots: int | None = None
    listeners: Sequence[Listener] = ()
    """They are told what its fit and its predictions run."""
    state_version: ClassVar[int] = 0
    """The version of what `get_state` gives, from 1. With 0, its attributes are saved instead."""
    _algorithm_shots: int | None = None  # the total_shots of the algorithm that made it
    _anchors: Floats | None = None  # for the frames of predictions
    _range: TrainingRange | None = None

    def __init__(
        self,
        *,
        shots: Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        min_finder: Part = None,
        executor: Part = None,
    ) -> None:
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.min_finder = min_finder
        self.executor = executor

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @property
    def cost_(self) -> Cost:
        """All that was run by `fit`, and by predictions since."""
        check_is_fitted(self)
        return sum(self._predictions_cost, self.pipeline_.cost)

    def answer(self, X: ArrayLike) -> Answer:
        """The predictions and all that is known of them, from one run of the circuits."""
        return Answer(self.predict(X))

    def worst_case(self) -> Self:
        """For dry runs: an estimator whose `fit` and `answer` run at least as much as this one's.

        Override it if outcomes decide how much runs. The pipeline's parts have their own.
        """
        return self

    def _stand_in(self, **attributes: Any) -> Self:
        """A shallow copy with these attributes, for `worst_case`."""
        other = copy.copy(self)
        other.__dict__.update(attributes)
        return other

    def get_state(self) -> dict[str, Any]:
        """What `fit` learnt and predictions need, by name, for a saved model.

        The values are numbers, text, arrays, components, and lists and dicts of those. The
        arguments, the pipeline and what `remember_range` keeps are saved beside them.
        """
        return {}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        """Take back what `get_state` gave, at this or an earlier `state_version`."""

    def warn_of_guesses(self, confidence: Floats) -> None:
        """Give a `GuessWarning`, with this estimator's remedies, if confidence is mostly low."""
        self.pipeline_.warn_of_guesses(confidence, self.shots_)

    def validated(self, X: ArrayLike, *y: ArrayLike, **options: Any) -> Any:
        """X as a dense float array, or (X, y); `options` are those of `validate_data`."""
        if issparse(X):
            X = _dense(X)
        try:
            # With an estimator's name, an error about NaN goes on to list scikit-learn's own.
            return validate_data(self, X, *y, dtype=np.float64, **{"estimator": None} | options)
        except ValueError as error:
            raise InputError(str(error)) from None

    def start(self) -> np.random.RandomState:
        """Set up `pipeline_` and `shots_`, and return the generator for classical choices."""
        random: np.random.RandomState = check_random_state(self.random_state)
        given = self.random_state
        seed = int(given if isinstance(given, Integral) else random.randint(2**32, dtype=np.int64))
        parts = self.encoder, self.distance, self.min_finder, self.executor
        budgets = self.total_shots, self._algorithm_shots
        totals = [whole_number(total, "total_shots") for total in budgets if total is not None]
        self.pipeline_ = Pipeline(
            *parts,
            seed=seed,
            preset=self.preset,
            total_shots=min(totals, default=None),
            listeners=self.listeners,
        )
        self.shots_: Shots = self.setting("shots", None)
        self._predictions_cost = [Cost()]  # a list, as predicting may not rebind attributes
        return random

    def setting(self, name: str, default: Any) -> Any:
        """The argument `name` if it was given, or else the preset's value, or else `default`."""
        given = getattr(self, name)
        return self.pipeline_.settings.get(name, default) if given is None else given

    def queries(self, X: ArrayLike) -> Floats:
        """Rows to predict, checked against those of `fit`."""
        check_is_fitted(self)
        return np.asarray(self.validated(X, reset=False))

    def remember_range(self, rows: Floats, encoder: Encoder | None = None) -> None:
        """Keep where the training rows lie, for `measure_queries`. Call it in `fit`."""
        self._range = TrainingRange.of(encoder or self.pipeline_.encoder, rows)

    def measure_queries(self, rows: Floats, measure: Callable[[Pipeline, Floats], Found]) -> Found:
        """Run `measure(pipeline, rows)` in `predicting`, with outliers apart from the other rows.

        Rows that the circuits cannot rank get a confidence of 0, and a warning counts them.
        """
        if self._range is None:  # as in a model that an earlier version saved
            with self.predicting(rows) as pipeline:
                return measure(pipeline, rows)
        euclidean = self.pipeline_.metric == "euclidean"
        parts, places, guesses = [], [], 0
        for group in self._range.groups(rows, self.pipeline_.encoder, euclidean):
            queries = rows if len(group.places) == len(rows) else rows[group.places]
            found, resolved = self._measure_group(group, queries, measure)
            parts.append(with_capped_confidence(found, resolved) if group.outliers else found)
            places.append(group.places)
            guesses += 0 if resolved else len(queries)
        if guesses:
            warnings.warn(
                f"{guesses:,} of {len(rows):,} rows lie too far outside the training rows' range "
                "for these circuits, so their results are guesses; check them, or leave them out",
                QkWarning,
                stacklevel=3,
            )
        return in_order(parts, places)

    def _measure_group(
        self, group: QueryGroup, queries: Floats, measure: Callable[[Pipeline, Floats], Found]
    ) -> tuple[Found, bool]:
        """The group's results, and whether they can be trusted."""
        assert self._range is not None
        euclidean = self.pipeline_.metric == "euclidean"
        with self.predicting(queries) as pipeline:
            # Any metric but the Euclidean changes with the frame, so that must be the fit's.
            if group.outliers or not euclidean:
                pipeline = pipeline.replace(frame=self._range.frame)
            if not group.outliers:
                return measure(pipeline, queries), True
            if group.loadable:
                # Some circuits grow with the norms. A refusal for any other cause recurs below.
                with suppress(InputError):
                    return measure(pipeline, queries), group.resolved
            found = measure(pipeline, self._range.clipped(queries))
        return self._range.unmeasured(found, queries, euclidean), False

    @contextmanager
    def predicting(self, rows: Floats) -> Iterator[Pipeline]:
        """A pipeline whose streams are keyed by the rows.

        The same question then gets the same answer, so `predict` agrees with `predict_proba`,
        while different rows get independent noise.
        """
        digest = hashlib.sha256(str(self.pipeline_.seed).encode())
        digest.update(np.ascontiguousarray(rows).data)
        seed = int.from_bytes(digest.digest()[:8])
        runner = Runner(self.pipeline_.executor, seed, listeners=self.listeners)
        pipeline = anchored(self.pipeline_.replace(runner=runner), self._anchors)
        try:
            yield pipeline
        finally:
            self._predictions_cost[0] += pipeline.cost
