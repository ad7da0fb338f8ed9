"""The inversion test: prepare one state, and undo the preparation of the other."""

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
    Gate,
    Ints,
    Pairs,
    Runner,
    Table,
    inverse,
)


@frozen
class Inversion(DistanceEstimator):
    """Prepare one state and unprepare the other; all qubits read 0 with probability |⟨x|y⟩|²."""

    name = "inversion"

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Each pair's kept shots: all, those back at |0…0⟩, and those whose witness succeeded."""
        circuit = _circuit(pairs.encoder, states_of(pairs))
        flags = pairs.encoder.postselected
        if not flags:
            return _returns(circuit, shots, runner)
        counts = []
        for part in runner.batches(circuit, shots):
            kept = runner.sample(*part, postselected=flags)
            register, witness = np.split(kept.bits, [kept.width - flags], axis=1)
            columns = [np.ones(len(register), bool), ~register.any(axis=1), witness.all(axis=1)]
            counts.append(kept.totals(np.stack(columns, axis=1)))
        return np.concatenate(counts)

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        share, error = proportion(counts[..., 1], counts[..., 0], exact)
        if not pairs.encoder.postselected:
            return distances(pairs, share, error)
        rate, rate_error = proportion(counts[..., 2], counts[..., 0], exact)
        known = rate > 0
        fidelity = np.divide(share, rate, out=np.full_like(rate, 0.5), where=known)
        error = np.hypot(error, fidelity * rate_error)
        return distances(pairs, fidelity, np.divide(error, rate, out=fidelity.copy(), where=known))

    def report(self, pairs: Pairs, counts: NDArray[Any]) -> Distances:
        return reported(self, pairs, counts)


def _returns(circuit: Circuit, shots: Ints | None, runner: Runner) -> NDArray[Any]:
    """The counts of `measure` where every shot is kept, so that only |0…0⟩ need be told apart."""
    parts = runner.batches(circuit, shots, zero_only=True)
    zero, other = np.concatenate([runner.run(*part, zero_only=True) for part in parts]).T
    return np.stack([zero + other, zero, zero + other], axis=1)


def _circuit(encoder: Encoder, states: Table) -> Circuit:
    """The test of each row's pair. It measures the register, then any witness's flags and copies.

    A post-selected preparation needs two additions. The query's flags are copied out before the
    reference is unprepared, to select on. The register then returns to |0…0⟩ with the fidelity
    times the reference's own rate of success, which a witness register measures.
    """
    size, (query, reference) = encoder.qubits(states.values.shape[1]), states.index.T
    register = tuple(range(size))
    forward = prepare(encoder, register, states.values, query)
    back = inverse(prepare(encoder, register, states.values, reference))
    if not encoder.postselected:
        return Circuit(size, forward + back, register, len(query))
    witness = tuple(range(size, 2 * size))
    copies = tuple(range(2 * size, 2 * size + encoder.postselected))
    flags = split(encoder, register)[1]
    steps = [
        *forward,
        *(Gate("x", copy, controls=flag) for copy, flag in zip(copies, flags, strict=True)),
        *back,
        *prepare(encoder, witness, states.values, reference),
    ]
    measured = register + split(encoder, witness)[1] + copies
    return Circuit(2 * size + len(copies), steps, measured, len(query))
