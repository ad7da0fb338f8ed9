"""The one door to the executor, and the ledger of all that goes through it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import asdict, define, evolve, field, frozen
from numpy.typing import ArrayLike, NDArray

from qkcore.circuit import Circuit
from qkcore.errors import InputError, QkError
from qkcore.executor import Executor, sampler_of
from qkcore.interfaces import DistanceEstimator
from qkcore.legacy import ContextListener
from qkcore.listeners import Call, Listener
from qkcore.operations import Ints
from qkcore.outcomes import DENSE_BITS, Outcomes
from qkcore.pairs import Pairs


@frozen(kw_only=True)
class Cost:
    """What was run. Costs add up, except for `qubits`, which is the widest circuit's.

    `two_qubit_gates` is over all shots. `classical_samples` are a baseline's, in place of shots.
    `searches` are those of a min finder that checks its answers, to count `missed_searches`.
    """

    circuits: int = 0
    shots: int = 0
    preparations: int = 0
    qubits: int = 0
    oracle_calls: int = 0
    discarded_shots: int = 0
    extra_shots: int = 0
    shots_by_purpose: Mapping[str, int] = field(factory=dict, hash=False)
    two_qubit_gates: int = 0
    classical_samples: int = 0
    searches: int = 0
    missed_searches: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        mine, theirs = asdict(self, recurse=False), asdict(other, recurse=False)
        purposes = Counter(mine.pop("shots_by_purpose")) + Counter(other.shots_by_purpose)
        sums = {name: value + theirs[name] for name, value in mine.items()}
        sums["qubits"] = max(self.qubits, other.qubits)
        return Cost(**sums, shots_by_purpose=dict(purposes))


@define
class _Ledger:
    cost: Cost = Cost()
    streams: int = 0


@frozen(eq=False)
class Runner:
    """Runs circuits on an executor, each call with a random stream of its own, and counts them.

    A call that would take the ledger past `total_shots` is refused before it runs. The `listeners`
    are told of every call, and so is an executor that is a `Listener`.
    """

    executor: Executor
    seed: int
    purpose: str = "distances"
    _ledger: _Ledger = field(factory=_Ledger)
    total_shots: int | None = field(default=None, kw_only=True)
    listeners: Sequence[Listener] = field(default=(), kw_only=True)
    _times: int = field(default=1, kw_only=True)
    _iterations: int | None = field(default=None, kw_only=True)
    _tells_progress: bool = field(default=True, kw_only=True)

    @property
    def cost(self) -> Cost:
        return self._ledger.cost

    def at(self, purpose: str) -> "Runner":
        """A runner with the same ledger, which books its shots under `purpose`."""
        return evolve(self, purpose=purpose)

    def repeated(self, times: int) -> "Runner":
        """For a worst case: a runner whose every call stands for `times` calls of the real run."""
        return evolve(self, times=self._times * times)

    def looped(self, iterations: int) -> "Runner":
        """As `repeated`, for the body of a loop, which a dry run shows as one step."""
        return evolve(self, iterations=iterations)

    def without_progress(self) -> "Runner":
        """A runner for the inner searches of a caller that tells of its own progress."""
        return evolve(self, tells_progress=False)

    def tell_progress(self, done: int, total: int) -> None:
        """Call each listener's `on_progress`."""
        for listener in self._audience if self._tells_progress else ():
            listener.on_progress(done, total)

    def tell_counts(
        self, estimator: DistanceEstimator, pairs: Pairs, counts: NDArray[Any], exact: bool
    ) -> None:
        """Call each listener's `on_counts`."""
        for listener in self._audience:
            listener.on_counts(estimator, pairs, counts, exact)

    @property
    def _audience(self) -> list[Listener]:
        own = [self.executor] if isinstance(self.executor, Listener) else []
        return [*self.listeners, *own, ContextListener()]

    def book(self, cost: Cost) -> None:
        """Add to the ledger what `run` cannot see, such as a classical baseline's samples."""
        self._ledger.cost += cost

    def rng(self) -> "np.random.Generator":
        """The next stream, keyed by the seed and its ordinal. Draw all randomness from these."""
        self._ledger.streams += 1
        key = np.random.SeedSequence(self.seed, spawn_key=(self._ledger.streams,))
        return np.random.default_rng(key)

    def run(
        self,
        circuit: Circuit,
        shots: ArrayLike | None,
        *,
        preparations: int = 1,
        oracle_calls: int = 0,
        postselected: int = 0,
        zero_only: bool = False,
    ) -> NDArray[Any]:
        """Run and book a circuit; `preparations` and `oracle_calls` are those of one shot.

        Shots in which the last `postselected` measured qubits are not all 1 are discarded, and
        those qubits are left out of the result. `zero_only` asks for `Executor.run_zero`.
        """
        call, billed = self._announce(circuit, shots), self.executor.extra_shots()
        execute = self.executor.run_zero if zero_only else self.executor.run
        counts = np.asarray(execute(circuit, call.shots, self.rng()))
        shape = circuit.batch, 2 if zero_only else 2 ** len(circuit.measured)
        self._require_shape(counts.shape, shape)
        self._require_all_shots(call, counts, np.einsum("ij->i", counts))
        kept = counts[:, shape[1] - (shape[1] >> postselected) :]
        self._book_call(call, preparations, oracle_calls, kept if postselected else None, billed)
        return kept

    def sample(
        self,
        circuit: Circuit,
        shots: ArrayLike | None,
        *,
        preparations: int = 1,
        oracle_calls: int = 0,
        postselected: int = 0,
    ) -> Outcomes:
        """As `run`, with only the outcomes that were seen, so that many qubits can be measured."""
        call, billed = self._announce(circuit, shots), self.executor.extra_shots()
        seen = sampler_of(self.executor)(circuit, call.shots, self.rng())
        self._require_shape((seen.batch, seen.width), (circuit.batch, len(circuit.measured)))
        self._require_all_shots(call, seen.counts, seen.totals())
        kept = seen.postselected(postselected)
        self._book_call(call, preparations, oracle_calls, kept.counts, billed)
        return kept

    def batch_limit(self, width: int, *, exact: bool, zero_only: bool = False) -> int:
        """The most rows that measure `width` qubits to give to one call."""
        if exact and not (zero_only and self.executor.capabilities.all_zero):
            return max(1, (1 << DENSE_BITS) >> width)  # Every outcome may have some probability.
        return self.executor.batch_limit(width, zero_only)

    def batches(
        self, circuit: Circuit, shots: Ints | None, *, zero_only: bool = False
    ) -> Iterator[tuple[Circuit, Ints | None]]:
        """Split a batch and its shots into the calls that the executor has room for."""
        size = self.batch_limit(len(circuit.measured), exact=shots is None, zero_only=zero_only)
        for start in range(0, circuit.batch, size):
            rows = slice(start, start + size)
            part = circuit if circuit.batch <= size else circuit.take(rows)
            yield part, None if shots is None else shots[rows]

    def _announce(self, circuit: Circuit, shots: ArrayLike | None) -> Call:
        """Check a call before it is made, and tell the listeners of it."""
        each = None if shots is None else np.broadcast_to(shots, circuit.batch).astype(np.int64)
        if each is not None and each.min() < 1:
            raise InputError("each row of a circuit needs at least one shot")
        self._require_budget(0 if each is None else int(each.sum()))
        call = Call(circuit, each, self.purpose, self._times, self._iterations)
        for listener in self._audience:
            listener.on_call(call)
        return call

    def _require_shape(self, found: tuple[int, ...], wanted: tuple[int, int]) -> None:
        if found != wanted:
            raise self._fault(f"returned the shape {found}, not {wanted}")

    def _require_all_shots(self, call: Call, counts: NDArray[Any], totals: NDArray[Any]) -> None:
        surplus = totals - (1 if call.shots is None else call.shots)
        if not (abs(surplus).max() < 1e-4 and counts.min() > -1e-6):
            wanted = "probabilities that sum to 1" if call.shots is None else "the shots asked for"
            raise self._fault(f"did not return {wanted}")

    def _fault(self, problem: str) -> QkError:
        name = self.executor.name or type(self.executor).__name__
        return QkError(f"the executor {name} {problem}")

    def _book_call(
        self,
        call: Call,
        preparations: int,
        oracle_calls: int,
        kept: NDArray[Any] | None,
        billed_before: int,
    ) -> None:
        """`kept` has the counts that post-selection left, or is None if it left them all."""
        total = 0 if call.shots is None else int(call.shots.sum())
        self._ledger.cost += Cost(
            circuits=call.circuit.batch,
            shots=total,
            preparations=total * preparations,
            qubits=call.circuit.qubits,
            oracle_calls=total * oracle_calls,
            discarded_shots=total - int(kept.sum()) if total and kept is not None else 0,
            extra_shots=self.executor.extra_shots() - billed_before,
            shots_by_purpose={self.purpose: total},
            two_qubit_gates=total * call.circuit.two_qubit_gates,
        )

    def _require_budget(self, shots: int) -> None:
        if self.total_shots is not None and self.cost.shots + shots > self.total_shots:
            raise InputError(
                f"the algorithm does not keep to total_shots={self.total_shots:,}: it has spent "
                f"{self.cost.shots:,} shots and asked for {shots:,} more, which were not run; "
                "leave out total_shots (--total-shots), and set shots (--shots) instead"
            )
