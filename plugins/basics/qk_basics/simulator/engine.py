"""Finds the work that a batch's rows share, and spreads the rest over threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qk_basics.simulator.choice import DENSE_BYTES, Simulation
from qk_basics.simulator.halves import Halves
from qk_basics.simulator.idle import IdleRegister
from qk_basics.simulator.memory import too_large
from qkcore import DENSE_BITS, Circuit, Floats, Ints, Outcomes, draw_counts

Block: TypeAlias = tuple[slice, np.random.Generator]

_COUNT_BYTES = 24  # for each outcome of each row, with the temporaries of a draw
_WORTH_CUTTING = 2**14  # amplitudes in a batch; fewer take less time than finding its halves
_FEW_BITS = 12  # With so few measured qubits, listing the outcomes one by one saves nothing.
_DRAWS_A_THREAD = 2**13  # fewer take less time than starting the thread


@frozen
class Engine:
    """Runs circuits under the options of `NumpyExecutor`."""

    memory: float
    threads: int | None
    state: Literal["auto", "dense", "sparse"]

    def run(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> NDArray[Any]:
        self._require_room(circuit, circuit.batch)
        idle = IdleRegister.of(circuit) if self.state == "auto" else None
        if idle and idle.pays():
            return self._draw(circuit, idle.probabilities(self._exact), shots, rng)
        outcomes = 2 ** len(circuit.measured)
        return self._by_blocks(circuit, self._plan(circuit).probabilities, outcomes, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        if len(circuit.measured) == 1:
            return self.run(circuit, shots, rng)
        plan = self._plan(circuit)
        large = circuit.batch << circuit.qubits > _WORTH_CUTTING
        shareable = self.state == "auto" and large and plan.is_dense()
        if shareable and (halves := Halves.of(circuit)):
            return self._draw(circuit, _two_ways(halves.probability(self._room)), shots, rng)
        if len(circuit.measured) > DENSE_BITS and not plan.is_dense():
            return self.sample(circuit, shots, rng).all_zero()
        self._require_room(circuit, 1)

        def probabilities(rows: slice) -> Floats:
            size = max(1, 2**22 >> len(circuit.measured))
            starts = range(rows.start, rows.stop, size)
            parts = (plan.probabilities(slice(at, min(at + size, rows.stop))) for at in starts)
            return _two_ways(np.concatenate([part[:, 0].clip(max=1) for part in parts]))

        return self._by_blocks(circuit, probabilities, 2, shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> Outcomes:
        plan, width = self._plan(circuit), len(circuit.measured)
        all_at_once = width <= DENSE_BITS or shots is None
        if width <= _FEW_BITS or (all_at_once and plan.is_dense()):
            return Outcomes.from_dense(self.run(circuit, shots, rng))
        parts, done = [], 0
        for rows, stream in circuit.blocks(rng):
            for exact in plan.outcomes(rows):
                places = np.arange(done, done := done + exact.batch)
                seen = exact if shots is None else _sampled(exact, shots[places], stream)
                parts.append((places, seen))
        return Outcomes.joined(circuit.batch, parts)

    @property
    def _room(self) -> float:
        return self.memory * 2**30

    def _require_room(self, circuit: Circuit, rows: int) -> None:
        if (needed := _COUNT_BYTES * rows << len(circuit.measured)) > self._room:
            batch = f"{rows:,} × " if rows > 1 else ""
            what = f"{batch}2^{len(circuit.measured)} outcomes"
            raise too_large(circuit, what, needed, self.memory)

    def _plan(self, circuit: Circuit) -> Simulation:
        return Simulation.of(circuit, self.state, self.memory)

    def _exact(self, circuit: Circuit) -> Floats:
        return self._plan(circuit).probabilities(slice(0, circuit.batch))

    def _by_blocks(
        self,
        circuit: Circuit,
        probabilities: Callable[[slice], Floats],
        outcomes: int,
        shots: Ints | None,
        rng: np.random.Generator,
    ) -> NDArray[Any]:
        result = np.empty((circuit.batch, outcomes), np.float64 if shots is None else np.int64)

        def run_block(block: Block) -> None:
            rows, stream = block
            exact = probabilities(rows)
            result[rows] = exact if shots is None else draw_counts(exact, shots[rows], stream)

        fitting = int(self._room) // (DENSE_BYTES << circuit.qubits)
        self._each(run_block, circuit.blocks(rng), fitting)
        return result

    def _draw(
        self, circuit: Circuit, exact: Floats, shots: Ints | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        """The counts that `_by_blocks` would draw from these probabilities."""
        if shots is None:
            return exact
        if exact.shape[1] > 2:
            return self._by_blocks(circuit, exact.__getitem__, exact.shape[1], shots, rng)
        share = exact[:, 1] / (exact[:, 0] + exact[:, 1])
        counts = np.empty((circuit.batch, 2), np.int64)

        def draw_block(block: Block) -> None:
            rows, stream = block
            counts[rows, 1] = stream.binomial(shots[rows], share[rows])

        self._each(draw_block, circuit.blocks(rng), circuit.batch // _DRAWS_A_THREAD)
        np.subtract(shots, counts[:, 1], out=counts[:, 0])
        return counts

    def _each(self, work: Callable[[Block], None], blocks: list[Block], most_threads: int) -> None:
        threads = max(1, min(self.threads or _cores(), len(blocks), most_threads))

        def run_share(first: int) -> None:
            for block in blocks[first::threads]:
                work(block)

        if threads == 1:
            run_share(0)
            return
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_share, range(threads)))


def _sampled(exact: Outcomes, shots: Ints, rng: np.random.Generator) -> Outcomes:
    """Draw each row's shots from the outcomes that have any probability."""
    columns = np.arange(len(exact.rows)) - exact.rows.searchsorted(exact.rows)
    table = np.zeros((exact.batch, max(2, columns.max() + 1)))
    table[exact.rows, columns] = exact.counts
    counts = draw_counts(table, shots, rng)[exact.rows, columns]
    seen = counts > 0
    return evolve(exact, rows=exact.rows[seen], words=exact.words[seen], counts=counts[seen])


def _two_ways(zero: Floats) -> Floats:
    return np.stack([zero, 1 - zero]).T


def _cores() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min(len(usable) or os.cpu_count() or 1, 8)
