"""A register that is loaded and then left alone counts only through its vectors' inner products.

The final state is a sum of terms |ψₑ⟩|vₑ⟩, one for each entry vₑ that the register can hold, and no
|ψₑ⟩ depends on the entries. So each outcome's probability is linear in the products ⟨vₑ|vf⟩. A few
runs with basis vectors in a narrow register give the coefficients.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Self

import numpy as np
from attrs import evolve, frozen

from qk_basics.simulator.products import inner_products
from qk_basics.simulator.structure import parameters, touched
from qkcore import Circuit, Floats, Ints, Load, Operation, Qubits, Table

_MOST_ENTRIES = 20  # the runs grow with their square
_OVERHEAD = 2**17  # the time to set up a run, in amplitudes
_PARALLEL = 1 - 1e-6


@frozen(eq=False)
class _Entry:
    """The vector that one address selects in each batch row."""

    values: Floats
    index: Ints


@frozen(eq=False)
class IdleRegister:
    """The operations at `places` load `register`, and nothing else touches or measures it."""

    circuit: Circuit
    register: Qubits
    places: tuple[int, ...]

    @classmethod
    def of(cls, circuit: Circuit) -> Self | None:
        """The widest such register, if there is one."""
        steps = circuit.operations
        loaded = {step.targets for step in steps if isinstance(step, Load)}
        for register in sorted(loaded, key=len, reverse=True):
            held = set(register)
            places = tuple(i for i, step in enumerate(steps) if held & touched(step))
            if held.isdisjoint(circuit.measured) and _loaded_once(steps, register, places):
                found = cls(circuit, register, places)
                if found._count() <= min(_MOST_ENTRIES, 2 ** len(register)):
                    return found
        return None

    def pays(self) -> bool:
        """The narrow runs and the products are less work than the state vectors."""
        circuit, count = self.circuit, self._count()
        runs = 1 + count * (count - 1) // 2
        narrow = 2 ** (circuit.qubits - len(self.register) + (count - 1).bit_length())
        if self._rest_is_shared():
            work = _OVERHEAD + runs * narrow
        else:
            work = runs * (_OVERHEAD + circuit.batch * narrow)
        return bool(work < circuit.batch << circuit.qubits)

    def probabilities(self, simulate: Callable[[Circuit], Floats]) -> Floats:
        """The circuit's outcome probabilities. `simulate` gives those of the narrow circuits."""
        entries = self._entries()
        pairs = list(combinations(range(len(entries)), 2))
        # In the first run all entries are orthogonal. In each other, one pair of them is equal.
        basis = np.tile(np.arange(len(entries)), (1 + len(pairs), 1))
        for run, (first, second) in enumerate(pairs, 1):
            basis[run, second] = first
        if self._rest_is_shared():
            runs = iter(simulate(self._narrow(basis))[:, None])
        else:
            runs = (simulate(self._narrow(row[None])) for row in basis)
        apart = next(runs)
        total = np.empty((apart.shape[1], self.circuit.batch))  # so that every loop is long
        total[...] = apart.T
        for (first, second), together in zip(pairs, runs, strict=True):
            change = (together - apart).T
            if len(moved := np.flatnonzero(abs(change).max(axis=1) > 1e-15)):
                overlap = _overlaps(entries[first], entries[second])
                for outcome in moved:
                    total[outcome] += change[outcome] * overlap
        return np.maximum(total, 0, out=total).T

    def _loads(self) -> list[Load]:
        steps = (self.circuit.operations[place] for place in self.places)
        return [step for step in steps if isinstance(step, Load)]

    def _rest_is_shared(self) -> bool:
        rest = (step for i, step in enumerate(self.circuit.operations) if i not in self.places)
        return not any(True for _ in parameters(rest))

    def _can_stay_empty(self) -> bool:
        """A control or an unused address can leave the register at |0⟩, which is one more entry."""
        load = self._loads()[0]
        spare = load.table.index.shape[1] < 2 ** len(load.address)
        return bool(spare or load.controls or load.open_controls)

    def _count(self) -> int:
        return self._can_stay_empty() + sum(load.table.index.shape[1] for load in self._loads())

    def _entries(self) -> list[_Entry]:
        empty = [_Entry(np.ones((1, 1)), np.zeros(1, np.int64))] if self._can_stay_empty() else []
        tables = [load.table for load in self._loads()]
        return empty + [_Entry(each.values, column) for each in tables for column in each.index.T]

    def _narrow(self, basis: Ints) -> Circuit:
        """The circuit in which entry e is the basis vector ``basis[row, e]``."""
        count, steps = basis.shape[1], list(self.circuit.operations)
        targets = self.register[: max(1, (count - 1).bit_length())]
        start = int(self._can_stay_empty())
        for place, load in zip(self.places, self._loads(), strict=True):
            stop = start + load.table.index.shape[1]
            table = Table(np.eye(count), basis[:, start:stop])
            steps[place] = evolve(load, targets=targets, table=table)
            start = stop
        return Circuit(self.circuit.qubits, steps, self.circuit.measured)


def _loaded_once(steps: Sequence[Operation], register: Qubits, places: tuple[int, ...]) -> bool:
    """All of these steps load the register, and no two of them act on the same branch."""
    if len(places) > _MOST_ENTRIES:
        return False
    for place in places:
        step = steps[place]
        if not isinstance(step, Load) or step.inverted or step.targets != register:
            return False
    for early, late in combinations(places, 2):
        first, second = steps[early], steps[late]
        opposed = {*first.controls} & {*second.open_controls}
        opposed |= {*first.open_controls} & {*second.controls}
        if not opposed.difference(*(step.targets for step in steps[early:late])):
            return False
    return True


def _overlaps(left: _Entry, right: _Entry) -> Floats:
    first, second = np.broadcast_arrays(left.index, right.index)
    width = min(left.values.shape[1], right.values.shape[1])
    if left.values.shape[1] != right.values.shape[1]:  # the longer one's tail meets padding
        return inner_products(left.values[:, :width], right.values[:, :width], first, second)
    overlap = inner_products(left.values, right.values, first, second)
    # Near 1, the vectors' difference keeps the digits that a product loses, and is 0 for twins.
    near = np.flatnonzero(overlap > _PARALLEL)
    step = max(1, 2**20 // width)
    for part in (near[at : at + step] for at in range(0, len(near), step)):
        gap = left.values[first[part]] - right.values[second[part]]
        overlap[part] = 1 - np.einsum("ij,ij->i", gap, gap) / 2
    return overlap
