"""Finds the runs of operations that only change phases, as the layers of feature maps do."""

from collections.abc import Iterator, Sequence

from attrs import frozen

from qk_basics.simulator.structure import touched
from qkcore import Gate, Operation, Rotate

_WIDEST = 4  # qubits of one part; a wider one is no cheaper than its own pass over the state
_FEWEST = 8  # steps in a run


@frozen(eq=False)
class Phases:
    """Consecutive parts, each diagonal: a phase gate, or a part between two equal flips."""

    parts: list[Sequence[Operation]]


def fused(block: Sequence[Operation]) -> Iterator[Operation | Phases]:
    """The block, with each long run of diagonal parts as one `Phases`."""
    start = 0
    while start < len(block):
        parts = []
        stop = start
        while end := _end_of_part(block, stop, _WIDEST):
            if len(qubits_of(block[stop:end])) > _WIDEST:
                break
            parts.append(block[stop:end])
            stop = end
        if stop - start >= _FEWEST:
            yield Phases(parts)
        else:
            stop = max(stop, start + 1)
            yield from block[start:stop]
        start = stop


def qubits_of(part: Sequence[Operation]) -> set[int]:
    return set().union(*map(touched, part))


def _end_of_part(block: Sequence[Operation], start: int, depth: int) -> int | None:
    """Where the diagonal part that begins at `start` ends, if one does."""
    match block[start] if start < len(block) else None:
        case Gate(name="z" | "rz" | "p") | Rotate(axis="z"):
            return start + 1
        case Gate(name="x") as flip if depth:
            inside = _end_of_part(block, start + 1, depth - 1)
            if inside and inside < len(block) and _same_flip(block[inside], flip):
                return inside + 1
    return None


def _same_flip(step: Operation, flip: Gate) -> bool:
    if not (isinstance(step, Gate) and step.name == "x" and step.targets == flip.targets):
        return False
    return step.controls == flip.controls and step.open_controls == flip.open_controls
