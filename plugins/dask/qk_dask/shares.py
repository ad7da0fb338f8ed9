"""Cuts a batch between its blocks, so that each share draws what it would in the whole."""

import copy
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qkcore import Circuit, Execute, Ints, Outcomes

if TYPE_CHECKING:
    from qk_dask.cluster import Cluster


@frozen(eq=False)
class Share:
    """One call of an executor."""

    execute: Execute[Any]
    circuit: Circuit
    shots: Ints | None
    rng: "np.random.Generator"


@frozen(eq=False)
class Answer:
    """A call's counts, and what it did to its generator."""

    counts: NDArray[Any] | Outcomes
    state: Any
    drew: bool
    spawned: int


def run_in_shares(cluster: "Cluster", whole: Share, executor: type) -> NDArray[Any] | Outcomes:
    """What the `whole` call gives, with its generator left as that call would leave it."""
    circuit, shots, rng = whole.circuit, whole.shots, whole.rng
    blocks = [rows for rows, _ in circuit.blocks(copy.deepcopy(rng))]
    if len(blocks) > 1 and (shots is None or executor not in cluster.indivisible):
        count = min(len(blocks), cluster.slots())
        cuts = list(pairwise(len(blocks) * part // count for part in range(count + 1)))
        answers = cluster.gather(_answer, (_share(whole, blocks, *cut) for cut in cuts))
        by_block = [answer.spawned for answer in answers] == [stop - start for start, stop in cuts]
        if count == 1 or shots is None or (by_block and not any(a.drew for a in answers)):
            return _joined(answers, rng)
        # It ignores `Circuit.blocks`, so its shares have all drawn the same noise.
        cluster.indivisible.add(executor)
    return _joined(cluster.gather(_answer, [whole]), rng)


def _share(whole: Share, blocks: list[slice], start: int, stop: int) -> Share:
    """These blocks, with a generator whose next child is that of the first of them."""
    rows, rng = slice(blocks[start].start, blocks[stop - 1].stop), copy.deepcopy(whole.rng)
    rng.spawn(start)
    shots = None if whole.shots is None else whole.shots[rows]
    return evolve(whole, circuit=whole.circuit.take(rows), shots=shots, rng=rng)


def _answer(share: Share) -> Answer:
    rng = copy.deepcopy(share.rng)  # a task may be run again
    counts = share.execute(share.circuit, share.shots, rng)
    spawned = _children(rng) - _children(share.rng)
    state = rng.bit_generator.state
    drew = rng.bytes(16) != copy.deepcopy(share.rng).bytes(16)
    return Answer(counts, state, drew, spawned)


def _children(rng: "np.random.Generator") -> int:
    sequence: Any = rng.bit_generator.seed_seq
    return int(sequence.n_children_spawned)


def _joined(answers: list[Answer], rng: "np.random.Generator") -> NDArray[Any] | Outcomes:
    rng.bit_generator.state = answers[-1].state
    rng.spawn(sum(answer.spawned for answer in answers))
    parts: list[Any] = [answer.counts for answer in answers]
    if not isinstance(parts[0], Outcomes):
        return np.concatenate(parts)
    ends = np.cumsum([part.batch for part in parts])
    places = np.split(np.arange(ends[-1]), ends[:-1])
    return Outcomes.joined(int(ends[-1]), list(zip(places, parts, strict=True)))
