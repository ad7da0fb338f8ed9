"""The interference classifier of Schuld, Fingerhuth and Petruccione."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from qk_ffqram.presets import INTERFERENCE_PARTS
from qk_learn import Answer, QuantumEstimator
from qkcore import (
    Circuit,
    Encoder,
    Executor,
    Floats,
    Frame,
    Gate,
    InputError,
    Ints,
    Load,
    Lookup,
    QkWarning,
    Shots,
    Table,
    controlled,
)

_LARGEST = 1e140  # as in a pipeline: sums of squares must stay inside float64
_NO_CALIBRATION = (
    "nothing can calibrate the interference classifier, so use an executor without noise, such "
    "as 'numpy'; or use the algorithm 'k-nn' with the distance 'hadamard:calibrate=4096'"
)


class InterferenceClassifier(ClassifierMixin, QuantumEstimator):  # type: ignore[misc]
    """One circuit a query, in which every training row votes with the weight |X + Y|² / 4.

    X and Y are the encoder's unit vectors ("ffqram" by default), in a frame fitted on the
    training rows. `shots` is a query's budget, 1,024 a training row by default, or "exact".

    After `fit`: `classes_`, and `cost_`, which grows with each prediction.
    """

    state_version = 1
    preset = None
    distance = INTERFERENCE_PARTS["distance"]
    min_finder = INTERFERENCE_PARTS["min_finder"]

    def __init__(
        self,
        *,
        shots: Shots = None,
        random_state: int | np.random.RandomState | None = None,
        encoder: Encoder | str | None = None,
        executor: Executor | str | None = None,
    ) -> None:
        self.shots = shots
        self.random_state = random_state
        self.encoder = encoder
        self.executor = executor

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Encode the training rows. No circuit runs until a prediction."""
        rows, labels = self.validated(X, y)
        check_classification_targets(labels)
        self.start()
        if self.encoder is None:
            self.pipeline_ = self.pipeline_.replace(encoder=INTERFERENCE_PARTS["encoder"])
        self._encoder = self.pipeline_.encoder.for_features(rows.shape[1])
        if self._encoder.per_reference:
            raise InputError(
                f"the interference classifier needs one state a query, and {self._encoder.name} "
                "has one for each training row; use ffqram, stereographic or amplitude"
            )
        self._budget = self.pipeline_.budget(self.shots_, len(rows))
        self._frame = self._encoder.fit(_bounded(rows))
        self._states = self._encoded(rows)
        self.classes_, self._codes = np.unique(labels, return_inverse=True)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each class's share of the shots that survive, in the order of `classes_`."""
        votes = self._votes(X)
        votes[votes.sum(axis=1) == 0] = 1
        return np.asarray(votes / votes.sum(axis=1, keepdims=True))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class that is measured most often; of several, the smallest."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        """The classes, with the chance that unlimited shots would choose the same."""
        votes = self._votes(X)
        winners = votes.argmax(axis=1)
        confidence = np.ones(len(votes)) if self._budget is None else _chance_ahead(votes, winners)
        confidence[votes.sum(axis=1) == 0] = 1 / len(self.classes_)
        return Answer(self.classes_[winners], confidence)

    def get_state(self) -> dict[str, Any]:
        return {
            "classes": self.classes_,
            "class_numbers": self._codes,
            "states": self._states,
            "frame": {"center": self._frame.center, "scale": self._frame.scale},
        }

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self.classes_ = state["classes"]
        self._codes = state["class_numbers"]
        self._states = state["states"]
        self._frame = Frame(**state["frame"])
        self._encoder = self.pipeline_.encoder.for_features(self.n_features_in_)
        self._budget = self.pipeline_.budget(self.shots_, len(self._states))

    def _votes(self, X: ArrayLike) -> Floats:
        queries = self._within_reach(self.queries(X))
        votes = np.array(self._weights(self._encoded(queries)), dtype=np.float64)
        blind = votes.sum(axis=1) < 1e-20  # an exact probability of 0 comes with rounding errors
        votes[blind] = 0
        if blind.any():
            problem = f"no shot survived for {blind.sum()} of {len(blind)} queries"
            warnings.warn(f"{problem}, so their results are guesses", QkWarning, stacklevel=3)
        return votes

    def _within_reach(self, queries: Floats) -> Floats:
        """The queries, with any whose squares would overflow drawn in along their directions."""
        sizes = abs(queries).max(axis=1, keepdims=True)
        limit = _LARGEST * min(self._frame.scale, 1) / 10
        if not (far := sizes > limit).any():
            return queries
        problem = f"{far.sum()} of {len(far)} queries are too large to measure"
        warnings.warn(f"{problem}, so their results are guesses", QkWarning, stacklevel=4)
        return np.asarray(queries * (limit / np.maximum(sizes, limit)))

    def _weights(self, queries: Floats) -> NDArray[Any]:
        """How often each class is measured, for each encoded query."""
        circuit = _circuit(self._encoder, queries, self._states, self._codes)
        postselected = 1 + self._encoder.postselected
        # Keyed by the states, so that `predict` and `predict_proba` see the same counts.
        with self.predicting(queries) as pipeline:
            pipeline.warn_of_bias(_NO_CALIBRATION)
            counts = pipeline.runner.run(circuit, self._budget, postselected=postselected)
        return np.asarray(np.maximum(counts[:, : len(self.classes_)], 0))

    def _encoded(self, rows: Floats) -> Floats:
        framed = (_bounded(rows) - self._frame.center) / self._frame.scale
        return np.asarray(self._encoder.encode(_bounded(framed)))


class ClassicalInterference(InterferenceClassifier):
    """The same vote, with the weights computed from the vectors and no circuit."""

    def answer(self, X: ArrayLike) -> Answer:
        return Answer(super().answer(X).values)

    def _weights(self, queries: Floats) -> NDArray[Any]:
        members = np.eye(len(self.classes_))[self._codes]
        weights = (members.sum(axis=0) + queries @ (self._states.T @ members)) / 2
        return np.asarray(np.maximum(weights, 0))


def _chance_ahead(counts: Floats, winners: Ints) -> Floats:
    """The chance that each row's winner is truly more frequent than every other class."""
    chosen = np.arange(len(counts)), winners
    beats = betainc(counts + 1, counts[chosen][:, None] + 1, 0.5)
    beats[chosen] = 1
    return np.asarray(np.maximum(beats.prod(axis=1), 1 / counts.shape[1]))


def _bounded(rows: Floats) -> Floats:
    if not abs(rows).max() < _LARGEST:
        raise InputError(f"X holds a value that is too large; use numbers within ±{_LARGEST:g}")
    return rows


def _circuit(encoder: Encoder, queries: Floats, training: Floats, codes: Ints) -> Circuit:
    """Qubit 0 is the ancilla; then the encoder's register, the row's address and its class."""
    register = tuple(range(1, 1 + encoder.qubits(training.shape[1])))
    first = 1 + len(register)
    address = tuple(range(first, first + max(1, (len(training) - 1).bit_length())))
    first += len(address)
    label = tuple(range(first, first + max(1, int(codes.max()).bit_length())))

    query = encoder.prepare(register, Table(queries, np.arange(len(queries))[:, None]), ())
    known = encoder.prepare(register, Table(training, np.arange(len(training))[None]), address)
    steps = [
        Load(address, np.full(len(training), len(training) ** -0.5)),
        Gate("h", 0),
        *controlled(query, off=0),
        *controlled(known, on=0),
        Gate("h", 0),
        Gate("x", 0),  # the branch X + Y is kept, and post-selection keeps ones
        Lookup(label, codes[None], address),
    ]
    flags = register[len(register) - encoder.postselected :]
    return Circuit(first + len(label), steps, (*label, 0, *flags), len(queries))
