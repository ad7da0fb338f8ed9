"""The Hadamard test, which keeps the sign of an overlap."""

from typing import Any, Literal

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from qk_basics.calibration import PROBES, Response, known_answers
from qk_basics.layouts import block_circuit, pair_circuit
from qk_basics.readout import proportion
from qkcore import (
    DistanceEstimator,
    Distances,
    Encoder,
    InputError,
    Ints,
    Pairs,
    Runner,
    Table,
    option,
)


@frozen
class Hadamard(DistanceEstimator):
    """Interfere the two states on an ancilla, which reads 1 with probability |X − Y|² / 4."""

    name = "hadamard"
    layout: Literal["pair", "row", "block"] = option(
        "pair", "A circuit for each pair, for each query, or for each block of queries."
    )
    block: int = option(16, "Queries in one circuit of the block layout.", low=1)
    reading: Literal["share", "joint"] = option(
        "share",
        "For rows and blocks: each reference's own share of ones, or how often it comes with "
        "the ancilla at 0 (noisier; Poggiali's).",
    )
    padded: bool = option(
        False, "Superpose whole address registers, and lose the shots on unused addresses."
    )
    calibrate: int = option(
        0, "Shots for each known answer that device noise is corrected by; 0 for none.", low=0
    )
    _response: Response | None = field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.reading == "joint" and (self.layout == "pair" or self.calibrate):
            raise InputError("reading=joint needs layout=row or block, and cannot be calibrated")

    @property
    def unit(self) -> Literal["pair", "row", "block"]:
        return self.layout

    @property
    def calibrated(self) -> bool:
        return bool(self.calibrate)

    def with_calibration(self, shots: int) -> "Hadamard":
        """Joint counts cannot be corrected, so it reads each reference's own share."""
        return evolve(self, calibrate=shots, reading="share")

    def refusal(self, encoder: Encoder) -> str | None:
        if encoder.real:
            return None
        return f"hadamard reads real overlaps, and those of {encoder.name} are complex"

    def adapt(self, pairs: Pairs, shots: int | None, runner: Runner) -> "Hadamard":
        if not self.calibrate:
            return self
        size, references = self._circuit_shape(pairs)
        known = known_answers(pairs.states, size * references)
        each = None if shots is None else np.full(2 * PROBES, -(-self.calibrate // PROBES))
        counts = self._run(pairs.encoder, known, size, references, each, runner)
        return evolve(self, response=Response.of(counts, exact=shots is None))

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Each pair's kept shots with the ancilla at 0, and at 1."""
        size, references = self._circuit_shape(pairs)
        if size == 1:
            return self._run(pairs.encoder, pairs.table(), 1, references, shots, runner)
        spare = pairs.shape[0] % size
        whole, counts = pairs.shape[0] - spare, []
        for rows, held in [(slice(whole), size), (slice(whole, None), spare)]:
            if held:
                table = pairs.select(pairs.query[rows], pairs.reference).table()
                pooled = None if shots is None else shots[rows].reshape(-1, held).sum(axis=1)
                counts.append(self._run(pairs.encoder, table, held, references, pooled, runner))
        return np.concatenate(counts)

    def _circuit_shape(self, pairs: Pairs) -> tuple[int, int]:
        """How many queries and references one circuit holds."""
        if self.layout == "pair":
            return 1, 1
        return min(self.block, pairs.shape[0]) if self.layout == "block" else 1, pairs.shape[1]

    def _run(
        self,
        encoder: Encoder,
        table: Table,
        size: int,
        references: int,
        shots: Ints | None,
        runner: Runner,
    ) -> NDArray[Any]:
        if self.layout == "pair":
            circuit = pair_circuit(encoder, table)
        else:
            circuit = block_circuit(encoder, table, size, references, self.padded)
        counts = runner.run(circuit, shots, postselected=encoder.postselected)
        by_address = counts.reshape(circuit.batch, 2 ** (size - 1).bit_length(), -1, 2)
        return by_address[:, :size, :references].reshape(-1, 2)

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        zeros, ones = counts[..., 0], counts[..., 1]
        if self.reading == "joint":
            share, error = proportion(zeros, counts.sum(axis=(1, 2))[:, None], exact)
            return pairs.distances(2 * pairs.shape[1] * share - 1, 2 * pairs.shape[1] * error)
        share, error = proportion(ones, zeros + ones, exact)
        if self._response:
            share, error = self._response.correct(share, error)
        return pairs.distances(1 - 2 * share, 2 * error)

    def report(self, pairs: Pairs, counts: NDArray[Any]) -> Distances:
        """The plain share of ones, with the smoothed share's error bar, which is never 0."""
        return Distances(
            self.read(pairs, counts, True).squared, self.read(pairs, counts, False).stderr
        )
