"""Step 2 of q-means: the reversible compare-and-swap minimum."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from qkcore import (
    Circuit,
    DistanceSource,
    Floats,
    Gate,
    InputError,
    Ints,
    Lookup,
    MinFinder,
    Operation,
    Qubits,
    Runner,
    inverse,
    option,
)

_DEFAULT_BITS = 16
_MOST_BITS = 48  # more would only hold the rounding errors of a float


@frozen
class UMin(MinFinder):
    """Write the distances into registers, and find the least by comparing and swapping them."""

    name = "umin"
    approximate = True
    bits: int | None = option(
        None, "Qubits for each distance; 16 unless delta is given.", low=1, high=_MOST_BITS
    )
    delta: float | None = option(
        None, "Use the bits that tell apart squared distances δ apart.", low=1e-300
    )
    group: int = option(
        4, "The most distances in one circuit; winners meet in further rounds.", low=2, high=64
    )
    shots: int = option(3, "Shots of each circuit; the most frequent index wins.", low=1, high=1e9)

    def __attrs_post_init__(self) -> None:
        if self.bits and self.delta:
            raise InputError("give bits or delta, not both")

    def tolerance(self, source: DistanceSource) -> Floats | float:
        """The width of the top level, on the widest range that any k can need."""
        if self.delta is not None:
            return self.delta
        span = value_range(source.bounds(), source.shape[1])[1]
        return 1.5 * span / 2.0 ** (self.bits or _DEFAULT_BITS)

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        low, span = value_range(bounds := source.bounds(), k)
        bits = self._bits(float(span.max()), source.shape[1])
        source.sample_evenly()
        # Left outside its bounds, a noisy estimate could tie with far references at the top level.
        values = quantise(np.clip(source.squared, *bounds), low, span, bits)
        left, found = np.broadcast_to(np.arange(source.shape[1]), source.shape), []
        for _ in range(k):
            found.append(winner := self._tournament(values, left, bits, runner))
            left = left[left != winner].reshape(len(left), -1)
        return np.concatenate(found, axis=1)

    def _bits(self, span: float, references: int) -> int:
        if self.delta is None:
            return self.bits or _DEFAULT_BITS
        # The top level also takes the half step above it, so it is 1.5 steps wide.
        bits = max(1, math.ceil(math.log2(1.5 * span) - math.log2(self.delta)))
        if bits > _MOST_BITS:
            size = min(self.group, references)
            raise InputError(
                f"umin would need {size * (bits + 1) + (size - 1).bit_length()} qubits on these "
                f"rows, {bits} a distance where it takes at most {_MOST_BITS}; use a larger delta"
            )
        return bits

    def _tournament(self, values: Ints, entrants: Ints, bits: int, runner: Runner) -> Ints:
        """The entrant of each row with the least value, as (rows, 1)."""
        while (count := entrants.shape[1]) > 1:
            whole = count - count % self.group
            winners = []
            for part in entrants[:, :whole], entrants[:, whole:]:
                if part.shape[1] > 1:
                    size = min(self.group, part.shape[1])
                    lists = np.take_along_axis(values, part, axis=1).reshape(-1, size)
                    best = self._least(lists, bits, runner)
                    part = np.take_along_axis(part.reshape(-1, size), best[:, None], axis=1)
                winners.append(part.reshape(len(values), -1))
            entrants = np.concatenate(winners, axis=1)
        return entrants

    def _least(self, lists: Ints, bits: int, runner: Runner) -> Ints:
        counts = runner.run(umin_circuit(lists, bits), self.shots)[:, : lists.shape[1]]
        # Noise can tie the counts or leave only padding; chance then decides, not index 0.
        return np.asarray((counts + runner.rng().random(counts.shape)).argmax(axis=1))


def value_range(bounds: tuple[Floats, Floats], k: int) -> tuple[Floats, Floats]:
    """The start and length of a range that must hold each query's k least distances."""
    low = bounds[0].min(axis=1, keepdims=True)
    span = np.partition(bounds[1], k - 1, axis=1)[:, k - 1 : k] - low
    widest = bounds[1].max(axis=1, keepdims=True) - low
    # Twice the span keeps larger distances, which share the top level, clear of the k least.
    # Where the bounds meet, the floor keeps rounding errors from splitting a tie.
    # It follows the median bound, as one far reference would raise it above all other distances.
    floor = 1e-8 * abs(low) + 1e-12 * np.median(bounds[1], axis=1, keepdims=True) + 1e-300
    return low, np.maximum(np.minimum(2 * span, widest), floor)


def quantise(squared: Floats, low: Floats, span: Floats, bits: int) -> Ints:
    """The nearest of 2ⁿ levels from `low`. Values beyond the range take the level at its end."""
    levels = np.rint(np.clip(squared - low, 0, span) / span * 2**bits)
    return np.asarray(np.minimum(levels, 2**bits - 1), dtype=np.int64)


def umin_circuit(lists: Ints, bits: int) -> Circuit:
    """A circuit for each list of integers, which measures the place of the list's first minimum."""
    size = lists.shape[1]
    registers = [tuple(range(at * bits, (at + 1) * bits)) for at in range(size)]
    write = [Lookup(register, lists[:, [at]]) for at, register in enumerate(registers)]
    steps, result = minimum(registers, size * bits)
    return Circuit(result[-1] + 1, [*write, *steps], result, len(lists))


def minimum(registers: Sequence[Qubits], free: int) -> tuple[list[Operation], Qubits]:
    """U_min on two or more registers, and the qubits that it writes the index into.

    It takes fresh qubits from `free` on, the index last, and restores all but the index.
    """
    least, size = registers[0], len(registers)
    carry, flags = free, tuple(range(free + 1, free + size))
    result = tuple(range(free + size, free + size + (size - 1).bit_length()))
    sift: list[Operation] = []
    for register, flag in zip(registers[1:], flags, strict=True):
        sift += _less(register, least, carry, flag)
        sift += [Gate("swap", pair, controls=flag) for pair in zip(least, register, strict=True)]
    last_swapped = [
        Gate("x", qubit, controls=flags[index - 1], open_controls=flags[index:])
        for index in range(1, size)
        for bit, qubit in enumerate(result)
        if index >> bit & 1
    ]
    return [*sift, *last_swapped, *inverse(sift)], result


def _less(a: Qubits, b: Qubits, carry: int, flag: int) -> list[Operation]:
    """Flip `flag` if a < b, which is when (not a) + b overflows. The carry ripples through b."""
    ripple: list[Operation] = []
    for below, mine, theirs in zip((carry, *b[:-1]), a, b, strict=True):
        ripple += [
            Gate("x", mine, open_controls=theirs),
            Gate("x", below, controls=theirs),
            Gate("x", theirs, controls=(below, mine)),
        ]
    return [*ripple, Gate("x", flag, controls=b[-1]), *inverse(ripple)]
