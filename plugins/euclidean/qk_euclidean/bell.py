"""The Bell-H test, which measures a query against all its references in one circuit."""

from typing import Any, Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_basics import proportion
from qkcore import (
    Circuit,
    DistanceEstimator,
    Distances,
    Encoder,
    Floats,
    Gate,
    Ints,
    Load,
    Pairs,
    Runner,
    Table,
    option,
)


@frozen
class BellH(DistanceEstimator):
    """Interfere a query with N superposed references by H, CNOT and H.

    The first qubit and the address read (0, j) with probability (1 + s) / 2N and (1, j) with
    probability (1 − s) / 2N, where s is the overlap with reference j.
    """

    name = "bell-h"
    unit = "row"
    most_pairs = 2**16  # an encoder may hold a state for each pair
    estimate: Literal["avg", "diff"] = option(
        "avg", "Average the distances that P(0, j) and P(1, j) give, or use their difference."
    )
    pseudocounts: float = option(
        10.0, "Added to the count of each outcome of a reference.", low=0, high=1e12
    )

    def refusal(self, encoder: Encoder) -> str | None:
        if encoder.real:
            return None
        return f"bell-h reads real overlaps, and those of {encoder.name} are complex"

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Each pair's kept shots with the first qubit at 0, and at 1."""
        queries, references = pairs.shape
        counts = runner.run(_circuit(pairs), shots, postselected=pairs.encoder.postselected)
        return counts.reshape(queries, -1, 2)[:, :references].reshape(-1, 2)

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        smoothed = counts + (0.0 if exact else self.pseudocounts)
        mean = smoothed.mean(axis=(1, 2), keepdims=True)
        relative = np.divide(smoothed, mean, out=np.ones(counts.shape), where=mean > 0)  # 2N·P
        overlaps = relative[..., 0] - 1, 1 - relative[..., 1]
        if self.estimate == "diff":
            squared = _clamped(pairs, pairs.distances(np.mean(overlaps, axis=0)).squared)
        else:
            first, second = (np.sqrt(_clamped(pairs, pairs.distances(s).squared)) for s in overlaps)
            squared = ((first + second) / 2) ** 2

        # Pseudocounts, `avg` and the luck of the address all move the estimate, often by more
        # than shot noise. A reference's own share of ones is free of them, so it shows how far.
        share, error = proportion(counts[..., 1], counts.sum(axis=2), exact)
        unbiased = pairs.distances(1 - 2 * share, 2 * error)
        if exact:
            return Distances(squared, unbiased.stderr)
        offset = squared - _clamped(pairs, unbiased.squared)
        return Distances(squared, np.hypot(unbiased.stderr, offset))


def _clamped(pairs: Pairs, squared: Floats) -> Floats:
    largest = pairs.encoder.largest_squared * pairs.unit
    return np.clip(squared, 0, np.maximum(largest, pairs.bounds()[1]))  # wild rows lie farther


def _circuit(pairs: Pairs) -> Circuit:
    """Qubit 0 is tested and qubit 1 picks query or reference; then the register and the address."""
    (queries, references), encoder, table = pairs.shape, pairs.encoder, pairs.table()
    register = tuple(range(2, 2 + encoder.qubits(table.values.shape[1])))
    address = tuple(range(register[-1] + 1, register[-1] + 1 + (references - 1).bit_length()))
    states = Table(table.values, table.index.reshape(queries, 2 * references))
    steps = [
        *([Load(address, np.full(references, references**-0.5))] if address else []),
        Gate("h", 1),
        *encoder.prepare(register, states, (1, *address)),
        Gate("h", 0),
        Gate("x", 1, controls=0),
        Gate("h", 0),
    ]
    flags = register[len(register) - encoder.postselected :]
    return Circuit(2 + len(register) + len(address), steps, (0, *address, *flags), queries)
