"""The swap test: with an ancilla or without, one at a time or side by side."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_basics import proportion
from qk_swaptest.fidelity import distances, prepare, reported, split, states_of
from qkcore import (
    Circuit,
    DistanceEstimator,
    Distances,
    Encoder,
    Floats,
    Gate,
    Ints,
    Operation,
    Outcomes,
    Pairs,
    Runner,
    option,
)


@frozen
class SwapTest(DistanceEstimator):
    """Swap the two states under an ancilla, which reads 1 with probability (1 − |⟨x|y⟩|²) / 2."""

    name = "swap-test"
    # Near a fidelity of 0, the square root makes this much of a probability's rounding error.
    resolution = 2e-7
    parallel: int = option(
        1, "Tests side by side in one circuit, which pool their shots.", low=1, high=12
    )
    max_qubits: int = option(
        16, "Put fewer tests side by side where they would need more qubits.", low=1, high=24
    )
    destructive: bool = option(
        False, "Measure the two states in the Bell basis, with no ancilla and no controlled swap."
    )

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Each pair's kept shots that passed the test, and that failed it."""
        states, encoder = states_of(pairs), pairs.encoder
        width = 2 * encoder.qubits(states.values.shape[1]) + (not self.destructive)
        # Post-selection discards a shot whole, so one test's failure would waste its neighbours.
        most = 1 if encoder.postselected else max(1, min(self.parallel, self.max_qubits // width))
        # Short lists keep a circuit to one query.
        most = min(most, pairs.shape[1]) if pairs.shape[1:] > (1,) else most
        spare = len(states.index) % most
        whole, counts = len(states.index) - spare, []
        for rows, tests in [(slice(whole), most), (slice(whole, None), spare)]:
            if len(index := states.index[rows]):
                circuit = self._circuit(encoder, states.values, index.reshape(-1, tests, 2))
                pooled = None if shots is None else shots[rows].reshape(-1, tests).sum(axis=1)
                for part in runner.batches(circuit, pooled):
                    flags = 2 * encoder.postselected
                    kept = runner.sample(*part, preparations=tests, postselected=flags)
                    counts.append(self._tally(kept, tests))
        return np.concatenate(counts)

    def _circuit(self, encoder: Encoder, values: Floats, index: Ints) -> Circuit:
        """`index` is (batch, tests, 2). Each test's qubits are measured in turn, then any flags."""
        size = encoder.qubits(values.shape[1])
        width = 2 * size + (not self.destructive)
        steps: list[Operation] = []
        measured: list[int] = []
        flags: list[int] = []
        for test in range(index.shape[1]):
            qubits, held = tuple(range(test * width, (test + 1) * width)), []
            for side, register in enumerate([qubits[:size], qubits[size : 2 * size]]):
                steps += prepare(encoder, register, values, index[:, test, side])
                data, own_flags = split(encoder, register)
                held.append(data)
                flags += own_flags
            twins = list(zip(*held, strict=True))
            if self.destructive:
                for x, y in twins:
                    steps += [Gate("x", y, controls=x), Gate("h", x)]
                    measured += [x, y]
            else:
                ancilla = qubits[-1]
                swaps = [Gate("swap", both, controls=ancilla) for both in twins]
                steps += [Gate("h", ancilla), *swaps, Gate("h", ancilla)]
                measured.append(ancilla)
        return Circuit(width * index.shape[1], steps, measured + flags, len(index))

    def _tally(self, seen: Outcomes, tests: int) -> NDArray[Any]:
        """(batch × tests, 2) passes and failures, from the joint outcomes of each circuit."""
        bits = seen.bits.reshape(len(seen.rows), tests, seen.width // tests)
        if self.destructive:  # An odd number of twins read 11, the singlet.
            bits = bits[..., ::2] & bits[..., 1::2]
        failed = np.logical_xor.reduce(bits, axis=2)
        return seen.totals(np.stack([~failed, failed], axis=-1)).reshape(-1, 2)

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        share, error = proportion(counts[..., 1], counts[..., 0] + counts[..., 1], exact)
        return distances(pairs, 1 - 2 * share, 2 * error, self.resolution)

    def report(self, pairs: Pairs, counts: NDArray[Any]) -> Distances:
        return reported(self, pairs, counts)
