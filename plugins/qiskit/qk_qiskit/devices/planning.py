"""Packs rows with unequal shots into few jobs, and estimates their QPU time.

All circuits of a job take the same shots. So a row that needs more fills several slots, and the
shots that its last slot does not need are billed but dropped.
"""

import math
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from qk_qiskit.bit_arrays import Packed, bits_of
from qkcore import InputError, Ints, Outcomes, QkError

UNLIMITED = 2**40
JOB_SECONDS = 2.0  # IBM's rule of thumb
# Its other rule is 0.35 ms a shot on a device that waits 0.25 ms between shots.
_USUAL_DELAY = 0.25e-3
_BEYOND_DELAY = 0.1e-3
PADDING = 0.05  # the share of QPU time that may go to sending fewer, fuller circuits
_RANDOMIZATIONS, _SHOTS_EACH = 32, 16


@frozen(eq=False)
class Job:
    """`rows` and `wanted` are (circuits, tiles): each slot's row, and the shots kept of it."""

    shots: int
    rows: Ints
    wanted: Ints

    @property
    def extra_shots(self) -> int:
        return self.shots * self.rows.size - int(self.wanted.sum())

    @property
    def served(self) -> Ints:
        """The rows that this job has shots for, in the order of its counts."""
        return np.unique(self.rows)

    @property
    def randomizations(self) -> int:
        """How many twirled copies of a circuit share its shots."""
        return _randomizations(self.shots)

    def shots_by_row(self, batch: int) -> Ints:
        return np.bincount(self.rows.ravel(), self.wanted.ravel(), batch).astype(np.int64)

    def count(self, packed: Packed, bits: int, tiles: range | None = None) -> Ints:
        """As `outcomes`, with a count for every outcome."""
        return self.outcomes(packed, bits, tiles).dense()

    def outcomes(self, packed: Packed, bits: int, tiles: range | None = None) -> Outcomes:
        """Those of the rows `served`, from shots packed as in Qiskit's BitArray.

        A tile has so many `bits`. The circuits held all the tiles, or else only these `tiles`.
        """
        tiles = tiles or range(self.rows.shape[1])
        packed = packed.reshape(-1, *packed.shape[-2:])
        circuits, shots, size = packed.shape
        if circuits != len(self.rows) or shots < self.shots or 8 * size < bits * len(tiles):
            raise QkError(
                f"a job of {len(self.rows):,} circuits and {self.shots:,} shots came back with "
                f"{circuits:,} circuits and {shots:,} shots"
            )
        served = self.served
        parts = []
        for at, tile in enumerate(tiles):
            wanted = self.wanted[:, tile]
            read = bits_of(packed[np.arange(shots) < wanted[:, None]], at * bits, bits)
            lines = served.searchsorted(self.rows[:, tile]).repeat(wanted)
            parts.append((np.arange(len(served)), Outcomes.of(len(served), lines, read)))
        return Outcomes.joined(len(served), parts)


def _randomizations(shots: int) -> int:
    return min(_RANDOMIZATIONS, -(-shots // _SHOTS_EACH))


def shot_seconds(backend: Any) -> float:
    """The QPU time of one shot beyond its gates, from the device's own delay between shots."""
    try:
        delay = float(backend.configuration().default_rep_delay)
    except (AttributeError, NotImplementedError, TypeError):
        delay = _USUAL_DELAY
    return delay + _BEYOND_DELAY


@frozen(kw_only=True)
class Planner:
    """The limits of one job, and what one circuit holds and takes."""

    most_circuits: int = UNLIMITED
    most_executions: int = UNLIMITED
    most_shots: int = UNLIMITED
    least_shots: int = 1
    tiles: int = 1
    twirled: bool = False
    shot_seconds: float = _USUAL_DELAY + _BEYOND_DELAY
    duration: float = 0.0

    def after_overrun(self, job: Job, seconds: float) -> Self:
        """For a device on which this job was not done after `seconds`: slower, in half the size."""
        executions = len(job.rows) * job.shots
        return evolve(
            self,
            most_executions=min(self.most_executions, max(self.least_shots, executions // 2)),
            shot_seconds=max(self.shot_seconds, (seconds - JOB_SECONDS) / executions),
        )

    def plan(self, shots: Ints) -> list[Job]:
        """Jobs that give each row exactly its `shots`, in the rows' order. A row may need none."""
        if not shots.any():
            return []
        size = self._shots_for_a_circuit(shots)
        slots = -(-shots // size)
        rows = np.repeat(np.arange(len(shots)), slots)
        wanted = np.full(len(rows), size)
        wanted[np.cumsum(slots)[slots > 0] - 1] = (shots[slots > 0] - 1) % size + 1
        idle = 0, -len(rows) % self.tiles
        grid = np.stack([np.pad(rows, idle, "edge"), np.pad(wanted, idle)])
        grid = grid.reshape(2, -1, self.tiles)
        step = self._circuits_in_a_job(size)
        return [Job(size, *grid[:, at : at + step]) for at in range(0, grid.shape[1], step)]

    def seconds(self, job: Job) -> float:
        return JOB_SECONDS + self._running(len(job.rows) * job.shots)

    def forecast(self, shots: Ints) -> tuple[int, float]:
        """Jobs and seconds, with room for the padding that other shares of these shots need."""
        jobs, seconds = self._cost(shots, self._shots_for_a_circuit(shots))
        padded = (1 + PADDING) * self._running(math.ceil(shots.sum() / self.tiles))
        return jobs, max(seconds, jobs * JOB_SECONDS + padded)

    def _running(self, executions: int) -> float:
        return executions * (self.shot_seconds + self.duration)

    def _circuits_in_a_job(self, size: int) -> int:
        return min(self.most_circuits, self.most_executions // size)

    def _cost(self, shots: Ints, size: int) -> tuple[int, float]:
        circuits = -(-int((-(-shots // size)).sum()) // self.tiles)
        jobs = -(-circuits // self._circuits_in_a_job(size))
        return jobs, jobs * JOB_SECONDS + self._running(circuits * size)

    def _shots_for_a_circuit(self, shots: Ints) -> int:
        """The most shots, and so the fewest circuits, that cost little more than the cheapest."""
        ceiling = min(self.most_shots, self.most_executions)
        if ceiling < self.least_shots:
            needed = f"the device takes at least {self.least_shots:,} shots a circuit"
            raise InputError(f"{needed}, and the options allow {ceiling:,}")
        usual = np.quantile(shots[shots > 0], np.linspace(0, 1, 9), method="nearest")
        parts = np.r_[1:17, self.tiles, -(-shots.max() // ceiling)]
        trials = np.r_[np.ceil(usual[:, None] / parts).ravel(), np.geomspace(1, shots.max(), 32)]
        trials = np.r_[trials, np.gcd.reduce(shots)].clip(self.least_shots, ceiling)
        sizes = {self._billed(int(trial)) for trial in trials}
        costs = {size: self._cost(shots, size)[1] for size in sizes if size <= ceiling}
        least = self._running(math.ceil(shots.sum() / self.tiles))
        overhead = min(self._cost(shots, size)[0] for size in costs) * JOB_SECONDS
        allowed = max(min(costs.values()), overhead + (1 + PADDING) * least)
        return max(size for size, seconds in costs.items() if seconds <= allowed)

    def _billed(self, size: int) -> int:
        """Twirling needs shots that its randomizations divide."""
        return size + -size % _randomizations(size) if self.twirled else size
