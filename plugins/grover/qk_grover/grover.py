"""Lefevre's minimum search, which amplifies values and not their indices."""

import numpy as np
from attrs import evolve, field, frozen

from qk_grover.circuits import bit_string_comparator, diffusion, is_less, write
from qk_grover.finder import IntegerFinder, one_by_one
from qkcore import Circuit, Gate, Ints, Operation, Repeat, Rotate, Runner, inverse, option

_MOST_COUNTS = 2**22  # in one call to the executor, whose counts are dense


@frozen
class Grover(IntegerFinder):
    """Lefevre's search: amplify the listed values, then the smaller ones. It often misses.

    It is the paper's heuristic; durr-hoyer is the sound algorithm.
    """

    name = "grover"
    success_rate = 0.15  # holds up to 16 values of 8 bits; about 0.6 is typical
    _remedy = "it is the paper's heuristic, and the min finder durr-hoyer is sound"
    bits: int = option(6, "Bits of each value; a circuit has 5 qubits a bit.", low=1, high=12)
    shots: int = option(
        1024, "Shots of each search, whose most frequent listed value counts.", low=1, high=10**9
    )
    _longest: bool = field(default=False, kw_only=True, repr=False)

    def worst_case(self) -> "Grover":
        return evolve(self, longest=True)

    def _search(self, values: Ints, k: int, runner: Runner) -> Ints:
        return one_by_one(lambda left: self._least(left, runner), values, k)

    def _least(self, values: Ints, runner: Runner) -> Ints:
        rows, length = np.arange(len(values)), values.shape[1]
        distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=1)), axis=1)
        times, rounds = repeats(self.bits, distinct), np.ceil(np.sqrt(distinct))
        if self._longest:
            times[:], rounds[:] = repeats(self.bits, np.array(1)), np.ceil(np.sqrt(length))
        held = values[rows, runner.rng().integers(length, size=len(rows))]
        while len(rows):
            seen = self._most_frequent(values[rows], held[rows], times[rows], runner)
            smaller = is_less(seen, held[rows], self.bits, 1, runner)
            held[rows[smaller]] = seen[smaller]
            rounds -= 1
            rows = rows[(smaller | self._longest) & (rounds[rows] > 0)]
        return np.asarray((values == held[:, None]).argmax(axis=1))

    def _most_frequent(self, values: Ints, held: Ints, times: Ints, runner: Runner) -> Ints:
        """Each row's listed value that was measured most often, or `held` if none was."""
        seen, size = held.copy(), _MOST_COUNTS >> self.bits
        for count in np.unique(times).tolist():  # a batch has one structure
            alike = np.flatnonzero(times == count)
            for rows in np.split(alike, range(size, len(alike), size)):
                circuit = search_circuit(values[rows], held[rows], self.bits, count)
                calls = 2 * count
                counts = runner.run(
                    circuit, self.shots, preparations=2 * calls + 1, oracle_calls=calls
                )
                listed = np.take_along_axis(counts, values[rows], axis=1)
                best = values[rows, listed.argmax(axis=1)]
                seen[rows] = np.where(listed.any(axis=1), best, held[rows])
        return seen


def repeats(bits: int, distinct: Ints) -> Ints:
    """How often the paper applies each operator, for lists of so many distinct values."""
    steps = np.rint(np.pi / 4 * np.sqrt(2**bits / distinct) - 0.5)
    return np.asarray(np.maximum(1, steps), dtype=np.int64)


def search_circuit(values: Ints, threshold: Ints, bits: int, times: int) -> Circuit:
    """G, which amplifies each row's values, then P, which amplifies those below its threshold."""
    a, b, compare, less = bit_string_comparator(bits)
    sign = 5 * bits - 1
    turns = np.zeros((len(values), 2**bits))
    np.put_along_axis(turns, values, 2 * np.pi, axis=1)  # RZ(2π) is −1
    superpose: list[Operation] = [Gate("h", qubit) for qubit in a]
    reflect = diffusion(a, superpose)
    listed = Repeat([Rotate(sign, turns, a, "z"), *reflect], times)
    below = Repeat([*compare, Gate("z", less), *inverse(compare), *reflect], times)
    return Circuit(5 * bits, [*superpose, listed, write(b, threshold), below], a, len(values))
