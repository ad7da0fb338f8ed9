"""The choice between a dense state and a sparse one."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, Self

import numpy as np
from attrs import frozen

from qk_basics.simulator.dense import dense_chunks
from qk_basics.simulator.memory import too_large
from qk_basics.simulator.sparse import TooManyAmplitudes, sparse_chunks, sparse_probabilities
from qk_basics.simulator.structure import width
from qkcore import Circuit, Floats, Gate, Load, Outcomes

DENSE_BYTES = 40  # for each amplitude, with the temporaries of one gate
_SPARSE_BYTES = 160
_ALWAYS_DENSE = 10  # qubits
_MOST_AXES = 60  # a dense state has one for each qubit, touched or not, and NumPy allows 64
_SPARSE_COST = 64  # the time of one stored amplitude, in dense ones
_MOST_SPARSE = 2**20  # amplitudes of one row; sorting more would make a refusal slow


@frozen(eq=False)
class Simulation:
    """A circuit, and the states to try on it: sparse up to `sparse_limit`, then dense."""

    circuit: Circuit
    memory: float
    sparse_limit: int
    dense: bool

    @classmethod
    def of(cls, circuit: Circuit, state: Literal["auto", "dense", "sparse"], memory: float) -> Self:
        qubits = width(circuit)
        fits = DENSE_BYTES << qubits <= memory * 2**30 and circuit.qubits <= _MOST_AXES
        if state == "dense" or (state == "auto" and fits and qubits <= _ALWAYS_DENSE):
            return cls(circuit, memory, 0, fits)
        limit = min(int(memory * 2**30) // _SPARSE_BYTES, _MOST_SPARSE)
        if state == "sparse" or not fits:
            return cls(circuit, memory, limit, False)
        limit = min(limit, 2**qubits // _SPARSE_COST)
        return cls(circuit, memory, 0 if _spread(circuit) > limit else limit, True)

    def is_dense(self) -> bool:
        """The first row ends up in a dense state. It may take a trial to find that out."""
        if self.dense and self.sparse_limit:
            try:
                sparse_probabilities(self.circuit, slice(0, 1), self.sparse_limit)
            except TooManyAmplitudes:
                return True
        return self.dense and not self.sparse_limit

    def probabilities(self, rows: slice) -> Floats:
        if self.sparse_limit:
            with suppress(TooManyAmplitudes):
                return sparse_probabilities(self.circuit, rows, self.sparse_limit)
        return self._dense_probabilities(rows)

    def outcomes(self, rows: slice) -> Iterator[Outcomes]:
        """The outcomes that have any probability, for a few of the rows at a time."""
        done = rows.start
        if self.sparse_limit:
            with suppress(TooManyAmplitudes):
                for state in sparse_chunks(self.circuit, rows, self.sparse_limit):
                    yield (chunk := state.outcomes(self.circuit.measured))
                    done += chunk.batch
        for row in range(done, rows.stop):
            yield Outcomes.from_dense(self._dense_probabilities(slice(row, row + 1)))

    def _dense_probabilities(self, rows: slice) -> Floats:
        circuit = self.circuit
        if not self.dense:
            what = f"2^{circuit.qubits} amplitudes, too few of them zero,"
            raise too_large(circuit, what, DENSE_BYTES << circuit.qubits, self.memory)
        parts = [state.probabilities(circuit.measured) for state in dense_chunks(circuit, rows)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _spread(circuit: Circuit) -> float:
    """About how many amplitudes the first row gets from H gates and loads on fresh qubits."""
    count = 1.0
    used: set[int] = set()
    for step in circuit.operations:
        growth = 1
        if used.isdisjoint(step.targets):
            if isinstance(step, Load):
                growth = int(np.count_nonzero(step.table.values[step.table.index[0, 0]]))
            elif isinstance(step, Gate) and step.name == "h":
                growth = 2
        count *= 1 + (growth - 1) / 2 ** len(step.controls + step.open_controls)
        used.update(step.targets)
    return count
