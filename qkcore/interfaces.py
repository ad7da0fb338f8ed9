"""The parts of a pipeline, apart from its executor.

Declarations are properties, and a class attribute overrides one.
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from qkcore.component import Component
from qkcore.operations import Floats, Ints, Load, Operation, Qubits, Table
from qkcore.pairs import Distances, Frame, Pairs

if TYPE_CHECKING:
    from qkcore.ledger import Runner
    from qkcore.source import DistanceSource


class Encoder(Component, ABC):
    """Turns rows into states, and an overlap back into a squared distance.

    Rows, norms and distances are in the frame that `fit` chose; the pipeline converts.
    """

    kind = "encoder"

    @property
    def metric(self) -> str:
        """What `squared` measures. Only "euclidean" is converted to the caller's units."""
        return "euclidean"

    @property
    def real(self) -> bool:
        """`encode` gives unit vectors, whose dot product is the overlap. If not, it is |⟨x|y⟩|²."""
        return True

    @property
    def signed(self) -> bool:
        """Overlaps can be negative."""
        return self.real

    @property
    def postselected(self) -> int:
        """How many of the register's last qubits must read 1 for a shot to count."""
        return 0

    @property
    def per_reference(self) -> bool:
        """Queries go through `encode_queries`, once for each reference."""
        return False

    @property
    def largest_squared(self) -> float:
        """The greatest squared distance between rows that its frame holds, if there is one."""
        return np.inf

    def for_features(self, features: int) -> "Encoder":
        """The encoder for rows of this many features. A pipeline asks for it before `fit`."""
        return self

    def fit(self, rows: Floats) -> Frame:
        """The frame for queries and references together."""
        return Frame.of(rows)

    def loaded_norms(self, norms: Floats) -> Floats:
        """The norms at which to load rows that have these `norms`, in a Euclidean metric.

        A pipeline moves each row along its direction before `encode`, gives `squared` the loaded
        norms, and then puts the distance back. Return `norms` itself if no row moves.
        """
        return norms

    @abstractmethod
    def encode(self, rows: Floats) -> Floats:
        """The parameters of each row's state, as (rows, width)."""

    def encode_queries(self, rows: Floats, reference_norms: Floats) -> Floats:
        """As `encode`, for queries that each meet a reference of the given norm."""
        return self.encode(rows)

    def qubits(self, width: int) -> int:
        """The size of the register that holds a state of `width` parameters."""
        return max(1, (width - 1).bit_length())

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        """Operations that take |0⟩ on `register` to the state that `address` selects."""
        return [Load(register, states, address)]

    @abstractmethod
    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        """Squared distances. The arrays broadcast, and noise can push an overlap past ±1."""

    def true_squared(self, queries: Floats, references: Floats) -> Floats | None:
        """The metric between paired rows, where no overlap defines it. Only checks may use it."""
        return None


class DistanceEstimator(Component, ABC):
    """Runs circuits on pairs of states, and reads their counts as distances with error bars."""

    kind = "distance"

    @property
    def unit(self) -> Literal["pair", "row", "block"]:
        """What shots can be aimed at. For a row or a block, `pairs` always holds whole rows."""
        return "pair"

    @property
    def resolution(self) -> float:
        """The error in an overlap that remains with unlimited shots. Error bars include it."""
        return 0.0

    @property
    def runs_circuits(self) -> bool:
        """False for a classical baseline, which alone may read the features of both rows."""
        return True

    @property
    def most_pairs(self) -> int:
        """How many pairs to hold at a time; queries beyond that go through in chunks."""
        return 2**17

    @property
    def metric(self) -> str | None:
        """What it measures, if that is not the encoder's own metric."""
        return None

    @property
    def calibrated(self) -> bool:
        """The estimates and their error bars allow for a noisy executor's bias."""
        return False

    @property
    def scalable_counts(self) -> bool:
        """A share of the counts reads as fewer shots would, so that old ones can be discounted."""
        return True

    def with_calibration(self, shots: int) -> "DistanceEstimator | None":
        """This estimator, calibrated with so many shots for each known answer; None if it can't."""
        return None

    def refusal(self, encoder: Encoder) -> str | None:
        """Why this cannot work with `encoder`, judged by its declarations; or None."""
        return None

    def worst_case(self) -> "DistanceEstimator":
        """For dry runs: an estimator that runs at least as much as this can, on any outcomes."""
        return self

    def adapt(self, pairs: Pairs, shots: int | None, runner: "Runner") -> "DistanceEstimator":
        """The estimator to use on these pairs, calibrated or sized; `shots` is a query's budget."""
        return self

    @abstractmethod
    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: "Runner", earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Spend at most `shots` on each unit, and return (pairs, n) counts in `pairs`' order.

        `shots` is flat and positive, or None for exact probabilities. The result is added to
        `earlier`, the counts that these pairs already have.
        """

    @abstractmethod
    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        """Estimates from all counts so far, which have the shape ``(*pairs.shape, n)``."""

    def report(self, pairs: Pairs, counts: NDArray[Any]) -> Distances:
        """As `read` on sampled counts, less any smoothing that suits ranking but biases values."""
        return self.read(pairs, counts, False)


class MinFinder(Component, ABC):
    """Decides where the shots go, and which references are nearest."""

    kind = "min_finder"

    @property
    def success_rate(self) -> float:
        """The least share of searches, on exact distances, that end within `tolerance`."""
        return 1.0

    @property
    def approximate(self) -> bool:
        """It may miss the least distance that was measured. Set it if there is a `tolerance`."""
        return self.success_rate < 1

    @property
    def allocates(self) -> bool:
        """It has `allocation_weights`, and takes the least estimates. A budgeted fit needs both."""
        return False

    def allocation_weights(self, distances: Floats, errors: Floats) -> Floats:
        """How to share further shots among (queries, references) pairs, to find each nearest.

        The arguments are the distances so far, not squared, and their standard errors.
        """
        raise NotImplementedError

    def tolerance(self, source: "DistanceSource") -> Floats | float:
        """How far above the least squared distance a choice may be, once `source` is sampled."""
        return 0.0

    def worst_case(self) -> "MinFinder":
        """For dry runs: a finder that runs at least as much as this can, whatever the outcomes."""
        return self

    def refusal(self, encoder: Encoder, distance: DistanceEstimator) -> str | None:
        """Why this cannot work with those parts, judged by their declarations; or None."""
        return None

    @abstractmethod
    def find(self, source: "DistanceSource", k: int, runner: "Runner") -> Ints:
        """The k nearest references of each query, nearest first, as (queries, k)."""


class ConfidenceEstimator(Component, ABC):
    """Judges, from estimates and their error bars, how likely a choice is to be right."""

    kind = "confidence"

    @abstractmethod
    def of(self, pairs: Pairs, found: Distances, chosen: Ints) -> Floats:
        """For each query, the expected share of `chosen` that are among its k nearest."""

    @abstractmethod
    def within(self, pairs: Pairs, reported: Distances, edge: float) -> Floats:
        """For each pair, the chance that its true squared distance is at most `edge`."""

    def of_reported(
        self, pairs: Pairs, reported: Distances, chosen: Ints, sample: tuple[Pairs, Distances]
    ) -> Floats:
        """As `of`, for distances as users get them, given a fair `sample` of all that were run."""
        return self.of(pairs, reported, chosen)
