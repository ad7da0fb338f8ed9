"""The one door to the executor, and the ledger of all that goes through it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import asdict, define, evolve, field, frozen
from numpy.typing import ArrayLike, NDArray

from qkcore.circuit import Circuit
from qkcore.errors import InputError, QkError
from qkcore.interfaces import Executor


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

    A call that would take the ledger past `total_shots` is refused before it runs.
    """

    executor: Executor
    seed: int
    purpose: str = "distances"
    _ledger: _Ledger = field(factory=_Ledger)
    total_shots: int | None = field(default=None, kw_only=True)

    @property
    def cost(self) -> Cost:
        return self._ledger.cost

    def at(self, purpose: str) -> "Runner":
        """A runner with the same ledger, which books its shots under `purpose`."""
        return evolve(self, purpose=purpose)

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
        each = None if shots is None else np.broadcast_to(shots, circuit.batch).astype(np.int64)
        if each is not None and each.min() < 1:
            raise InputError("each row of a circuit needs at least one shot")
        total, billed = 0 if each is None else int(each.sum()), self.executor.extra_shots()
        self._require_budget(total)
        execute = self.executor.run_zero if zero_only else self.executor.run
        counts = np.asarray(execute(circuit, each, self.rng()))
        who = f"the executor {self.executor.name or type(self.executor).__name__}"
        shape = circuit.batch, 2 if zero_only else 2 ** len(circuit.measured)
        if counts.shape != shape:
            raise QkError(f"{who} returned the shape {counts.shape}, not {shape}")
        surplus = np.einsum("ij->i", counts) - (1 if each is None else each)
        if not (counts.min() > -1e-6 and abs(surplus).max() < 1e-4):
            wanted = "probabilities that sum to 1" if each is None else "the shots asked for"
            raise QkError(f"{who} did not return {wanted}")
        kept = counts[:, shape[1] - (shape[1] >> postselected) :]
        self._ledger.cost += Cost(
            circuits=circuit.batch,
            shots=total,
            preparations=total * preparations,
            qubits=circuit.qubits,
            oracle_calls=total * oracle_calls,
            discarded_shots=total - int(kept.sum()) if total and postselected else 0,
            extra_shots=self.executor.extra_shots() - billed,
            shots_by_purpose={self.purpose: total},
            two_qubit_gates=total * circuit.two_qubit_gates,
        )
        return kept

    def _require_budget(self, shots: int) -> None:
        if self.total_shots is not None and self.cost.shots + shots > self.total_shots:
            raise InputError(
                f"the algorithm does not keep to total_shots={self.total_shots:,}: it has spent "
                f"{self.cost.shots:,} shots and asked for {shots:,} more, which were not run; "
                "leave out total_shots (--total-shots), and set shots (--shots) instead"
            )
