"""Four parts, a seed and a ledger."""

import copy
import secrets
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from attrs import Factory, astuple, evolve, frozen
from numpy.typing import ArrayLike, NDArray

from qkcore.advice import against_bias, against_guesses, require_match
from qkcore.component import Preset, as_typed
from qkcore.discovery import create, create_first
from qkcore.dry_run import NullExecutor
from qkcore.errors import GuessWarning, InputError, QkError, QkWarning
from qkcore.executor import Executor
from qkcore.interfaces import ConfidenceEstimator, DistanceEstimator, Encoder, MinFinder
from qkcore.ledger import Cost, Runner
from qkcore.legacy import ReleasedPipeline
from qkcore.listeners import Listener
from qkcore.memory import require_memory
from qkcore.operations import Floats, Ints
from qkcore.pairs import Distances, Frame, Pairs, as_rows
from qkcore.source import DistanceSource

FrameRule: TypeAlias = Callable[[Encoder, Floats], Frame]
"""Chooses the frame for the rows of one call."""
Shots: TypeAlias = int | Literal["exact"] | None

_PAIR_BYTES = 48  # at the peak of `distances` or `pairwise`, for each entry of the result
_DEFAULTS = {
    "encoder": "stereographic",
    "distance": "hadamard",
    "min_finder": "race",
    "executor": "numpy",
}


@frozen(eq=False)
class Nearest:
    """Each query's k nearest references, nearest first, with their estimated distances.

    `confidence` is, for each query, the expected share of its k that are truly among the nearest.
    """

    indices: Ints
    squared: Floats
    stderr: Floats
    confidence: Floats = Factory(lambda self: np.full(len(self.indices), np.nan), takes_self=True)


T = TypeVar("T", Distances, Nearest)


def _whole(value: Any, what: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def _require_room(rows: int, columns: int, remedy: str) -> None:
    what = f"a matrix of {rows:,} × {columns:,} distances"
    require_memory(_PAIR_BYTES * rows * columns, what, remedy)


def _joined(parts: list[T]) -> T:
    columns = zip(*(astuple(part, recurse=False) for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, columns))


def _result(source: DistanceSource, chosen: Ints) -> Nearest:
    """The chosen references, in the order of the distances that are reported for them."""
    if source.shots is not None:
        chosen = np.sort(chosen, axis=1)
        order = source.smallest(chosen.shape[1], source.reported(chosen).squared)
        chosen = np.take_along_axis(chosen, order, axis=1)
    found = source.reported(chosen)
    return Nearest(chosen.copy(), found.squared, found.stderr, source.confidence(chosen))


def _measured(
    estimator: DistanceEstimator, pairs: Pairs, each: float | None, runner: Runner
) -> Distances:
    """Distances to report, from `each` shots a pair."""
    held = 1 if estimator.unit == "pair" else pairs.shape[1]
    shots = np.full(np.prod(pairs.shape) // held, max(1, int(each * held))) if each else None
    counts = estimator.measure(pairs, shots, runner, None).reshape(*pairs.shape, -1)
    runner.tell_counts(estimator, pairs, counts, shots is None)
    return estimator.report(pairs, counts) if each else estimator.read(pairs, counts, True)


def _own_frame(encoder: Encoder, rows: Floats) -> Frame:
    return encoder.fit(rows)


class Pipeline(ReleasedPipeline):
    """Estimates distances and finds nearest references by running circuits.

    Each part, and the preset, is an instance, a name, or ``name:option=value,option=value``.
    With `total_shots`, the ledger refuses any call that would spend more than that in all.
    `confidence` is the installed confidence estimator by default, and None if there is none.
    """

    encoder: Encoder
    distance: DistanceEstimator
    min_finder: MinFinder
    executor: Executor
    confidence: ConfidenceEstimator | None

    def __init__(
        self,
        encoder: Encoder | str | None = None,
        distance: DistanceEstimator | str | None = None,
        min_finder: MinFinder | str | None = None,
        executor: Executor | str | None = None,
        seed: int | None = None,
        *,
        preset: Preset | str | None = None,
        total_shots: int | None = None,
        confidence: ConfidenceEstimator | str | None = None,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.settings: Mapping[str, Any] = create("preset", preset).settings() if preset else {}
        self.confidence = create_first("confidence")
        parts = {kind: self.settings.get(kind, name) for kind, name in _DEFAULTS.items()}
        parts["confidence"] = self.settings.get("confidence")
        given = encoder, distance, min_finder, executor, confidence
        parts |= {kind: it for kind, it in zip(parts, given, strict=True) if it is not None}
        self._take_parts(parts)
        self.seed = secrets.randbits(32) if seed is None else _whole(seed, "seed", 0, 2**64 - 1)
        if total_shots is not None:
            total_shots = _whole(total_shots, "total_shots", 1, 2**63 - 1)
        self.runner = Runner(self.executor, self.seed, total_shots=total_shots, listeners=listeners)
        self.frame: Frame | FrameRule = _own_frame
        self._warned: set[str] = set()  # shared with copies, so that a model warns once

    def _take_parts(self, parts: Mapping[str, Any]) -> None:
        """Set each part that is not None, and check that all of them combine."""
        vars(self).update({kind: create(kind, it) for kind, it in parts.items() if it is not None})
        if isinstance(self.executor, NullExecutor):
            if parts.keys() & {"executor", "distance"}:
                self.distance = self.distance.worst_case()
            if parts.keys() & {"executor", "min_finder"}:
                self.min_finder = self.min_finder.worst_case()
        require_match(self.encoder, self.distance, self.min_finder)

    def replace(
        self,
        *,
        runner: Runner | None = None,
        frame: Frame | FrameRule | None = None,
        settings: Mapping[str, Any] | None = None,
        **parts: Any,
    ) -> Self:
        """A pipeline like this one, with these changes. `parts` are named as in the constructor.

        It shares this one's ledger and random streams, unless it gets another `runner`, which
        brings its own executor. `frame` is one for every call, or a rule that chooses each call's.
        """
        if unknown := parts.keys() - {*_DEFAULTS, "confidence"}:
            raise InputError(f"a pipeline has no part {min(unknown)!r} to replace")
        if runner is not None and runner.executor is not self.executor:
            parts["executor"] = runner.executor
        other = copy.copy(self)
        if parts:
            other._take_parts(parts)
        if runner is None and other.executor is not self.executor:
            runner = evolve(self.runner, executor=other.executor)
        other.runner = runner or self.runner
        other.frame = frame or self.frame
        other.settings = self.settings if settings is None else settings
        return other

    def frame_for(self, rows: Floats) -> Frame:
        """The frame in which a call on these rows encodes them."""
        if isinstance(self.frame, Frame):
            return self.frame
        return self.frame(self.encoder.for_features(rows.shape[1]), rows)

    @property
    def cost(self) -> Cost:
        """The running total of all that this pipeline has run."""
        return self.runner.cost

    @property
    def metric(self) -> str:
        """What the distances measure, such as "euclidean" or "fidelity"."""
        return self.distance.metric or self.encoder.metric

    def distances(
        self, queries: ArrayLike, references: ArrayLike, shots: Shots = None
    ) -> Distances:
        """Every squared distance. `shots` is a query's budget: 1,024 a reference by default."""
        rows, others = as_rows(queries, "queries"), as_rows(references, "references")
        _require_room(len(rows), len(others), "ask for fewer queries at a time")
        parts = []
        for source in self.sources(rows, others, shots, 1, "distances"):
            source.sample_evenly()
            parts.append(source.reported())
        return _joined(parts)

    def pairwise(self, rows: ArrayLike, shots: Shots = None) -> Distances:
        """The symmetric squared distances among rows. Each pair runs once, on shots / rows."""
        table = as_rows(rows, "rows")
        _require_room(len(table), len(table), "use a sample of the rows")
        budget = self.budget(shots, len(table))
        self.warn_of_bias()
        encoder = self.encoder.for_features(table.shape[1])
        number = np.arange(len(table))
        pairs = Pairs.of(encoder, self.frame_for(table), table, table[:0])
        pairs = pairs.select(number[:, None], number[None])
        estimator = self.distance.adapt(pairs, budget, self.runner.at("calibration"))
        squared, stderr = np.zeros(pairs.shape), np.zeros(pairs.shape)
        for part in self._triangle(pairs):
            found = _measured(estimator, part, budget and budget / len(table), self.runner)
            squared[part.query, part.reference] = np.maximum(found.squared, 0)
            stderr[part.query, part.reference] = found.stderr
        return Distances(squared + squared.T, stderr + stderr.T)

    def _triangle(self, pairs: Pairs) -> Iterator[Pairs]:
        """Each row with the later ones, in parts that the estimator can take."""
        rows, step = len(pairs.rows), self.distance.most_pairs
        if self.distance.unit != "pair":
            for row in range(rows - 1):
                yield pairs.select(pairs.query[row : row + 1], pairs.reference[:, row + 1 :])
            return
        first, second = np.triu_indices(rows, 1)
        for start in range(0, len(first), step):
            yield pairs.select(first[start : start + step], second[start : start + step])

    def nearest(
        self,
        queries: ArrayLike,
        references: ArrayLike,
        k: int = 1,
        shots: Shots = None,
        *,
        purpose: str = "distances",
        warn: bool = True,
    ) -> Nearest:
        """Each query's k nearest references, booked under `purpose`. With `warn`, guesses warn."""
        rows, others = as_rows(queries, "queries"), as_rows(references, "references")
        parts = []
        for source in self.sources(rows, others, shots, k, purpose):
            chosen = np.asarray(self.min_finder.find(source, int(k), self.runner.at("minimum")))
            inside = ((chosen >= 0) & (chosen < source.shape[1])).all()
            if chosen.shape != (source.shape[0], k) or not inside:
                raise QkError(f"the min finder did not return {k} reference indices a query")
            parts.append(part := _result(source, chosen))
            if source.shots is None:
                self._refine(part, source.blurred(chosen), rows[: len(chosen)], others)
            rows = rows[len(chosen) :]
        nearest = _joined(parts)
        if warn:
            self.warn_of_guesses(nearest.confidence, shots)
        return nearest

    def _refine(self, part: Nearest, blurred: NDArray[Any], rows: Floats, others: Floats) -> None:
        """Search again, in a frame of their own, the groups that were specks in the whole frame."""
        free = self.replace(frame=_own_frame)
        groups = np.where(blurred.any(axis=1), blurred.argmax(axis=1), -1)
        for at in (groups == group for group in np.unique(groups[groups >= 0])):
            if len(near := np.flatnonzero(blurred[at].any(axis=0))) < len(others):
                again = free.nearest(rows[at], others[near], part.indices.shape[1], "exact")
                part.indices[at], part.squared[at] = near[again.indices], again.squared

    def warn_of_guesses(self, confidence: Floats, shots: Shots = None, remedy: str = "") -> None:
        """Give a `GuessWarning` if the mean confidence is under ½. `remedy` is named first."""
        if not (mean := float(np.mean(confidence))) < 0.5:
            return
        remedies = [remedy] if remedy else []
        remedies += against_guesses(self, exact=self.budget(shots, 1) is None)
        advice = "; or ".join(remedies) or "use parts that lose nothing, such as the defaults"
        problem = f"the results are mostly guesses (confidence {mean:.2f}); {advice}"
        warnings.warn(problem, GuessWarning, stacklevel=3)

    def warn_of_bias(self, remedy: str = "") -> None:
        """Say, once, if a noisy executor's bias is not allowed for. `remedy` replaces the usual."""
        uncorrected = self.distance.runs_circuits and not self.distance.calibrated
        if not (uncorrected and self.executor.capabilities.noisy):
            return
        problem = (
            f"the executor is noisy ({as_typed(self.executor)}), and the error bars and "
            f"confidence leave out its bias; {remedy or against_bias(self)}"
        )
        if problem not in self._warned:
            self._warned.add(problem)
            warnings.warn(problem, QkWarning, stacklevel=4)

    def sources(
        self, queries: ArrayLike, references: ArrayLike, shots: Shots, k: int, purpose: str
    ) -> Iterator[DistanceSource]:
        """A source of distances for each chunk of the queries, with nothing yet spent."""
        rows, others = as_rows(queries, "queries"), as_rows(references, "references")
        if rows.shape[1] != others.shape[1]:
            widths = f"{rows.shape[1]} features and references have {others.shape[1]}"
            raise InputError(f"widths differ: queries have {widths}")
        _whole(k, f"k, with {len(others)} references,", 1, len(others))
        budget = self.budget(shots, len(others))
        self.warn_of_bias()
        encoder = self.encoder.for_features(rows.shape[1])
        frame = self.frame_for(np.concatenate([rows, others]))
        step, blind = max(1, self.distance.most_pairs // len(others)), 0
        runner = self.runner.at(purpose)
        for start in range(0, len(rows), step):
            runner.tell_progress(start, len(rows))
            pairs = Pairs.of(encoder, frame, rows[start : start + step], others)
            estimator = self.distance.adapt(pairs, budget, self.runner.at("calibration"))
            yield (source := DistanceSource(estimator, pairs, budget, runner, self.confidence))
            blind += source.unmeasured()
        runner.tell_progress(len(rows), len(rows))
        if blind:
            problem = f"no shot survived for {blind} of {len(rows)} queries"
            warnings.warn(f"{problem}, so their results are guesses", QkWarning, stacklevel=3)

    def budget(self, shots: Shots, references: int) -> int | None:
        """The shots for one query, or None if exact. A budget that cannot work is refused."""
        shots = self.settings.get("shots") if shots is None else shots
        if isinstance(shots, str) and shots == "exact":
            return None
        budget = 1024 * references if shots is None else shots
        budget = _whole(budget, "shots, unless 'exact',", 1, 10**12)
        if self.distance.unit == "pair" and budget < references:
            raise InputError(
                f"{budget} shots cannot measure {references} references once each; "
                "give more, or use a layout that superposes them, such as hadamard:layout=row"
            )
        return budget
