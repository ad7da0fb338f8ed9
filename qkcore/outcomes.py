"""The outcomes that a batch gave, listed without the ones that never came."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from qkcore.memory import require_memory
from qkcore.operations import Ints

DENSE_BITS = 22
"""Up to this many measured qubits, a count for every outcome is cheap enough to hold."""

_WORD = np.dtype("<u8")


def require_dense(batch: int, width: int) -> None:
    """Refuse to hold a count for each outcome of `width` qubits, if memory has no room for it."""
    if batch << width > 2**DENSE_BITS:
        what = f"a count for each of {batch:,} × 2^{width} outcomes"
        remedy = "measure fewer qubits, as from fewer features (--pca)"
        require_memory(8 * batch << min(width, 900), what, remedy)


@frozen(eq=False)
class Outcomes:
    """Each outcome that was seen, with its batch row and its count or probability.

    The entries are in the order of their `rows`. `words` holds each one's `width` bits in 64-bit
    integers, with the first measured qubit as the least significant bit of the first.
    """

    batch: int
    width: int
    rows: Ints
    words: NDArray[np.uint64]
    counts: NDArray[Any]

    @classmethod
    def of(cls, batch: int, rows: ArrayLike, bits: ArrayLike, counts: ArrayLike = 1) -> Self:
        """Gather entries that come in any order. `bits` has a column for each measured qubit."""
        bits = np.asarray(bits, dtype=bool)
        packed = np.packbits(bits, axis=1, bitorder="little")
        padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
        padded[:, : packed.shape[1]] = packed
        rows, counts = np.broadcast_arrays(np.asarray(rows, np.int64), counts)
        return cls(batch, bits.shape[1], rows, padded.view(_WORD), counts)._merged()

    @classmethod
    def from_dense(cls, counts: NDArray[Any]) -> Self:
        """List the entries of a (batch, 2 ** width) array that are not 0."""
        rows, values = np.nonzero(counts)
        width = counts.shape[1].bit_length() - 1
        return cls(len(counts), width, rows, values.astype(_WORD)[:, None], counts[rows, values])

    @classmethod
    def joined(cls, batch: int, parts: Sequence[tuple[Ints, "Outcomes"]]) -> Self:
        """Add up parts of a batch. Each comes with the batch row of each of its own rows."""
        rows = np.concatenate([places[part.rows] for places, part in parts])
        words = np.concatenate([part.words for _, part in parts])
        counts = np.concatenate([part.counts for _, part in parts])
        return cls(batch, parts[0][1].width, rows, words, counts)._merged()

    @property
    def bits(self) -> NDArray[np.bool_]:
        """What each measured qubit read, as (entries, width)."""
        packed = np.ascontiguousarray(self.words).view(np.uint8)
        return np.unpackbits(packed, axis=1, count=self.width, bitorder="little").view(bool)

    def totals(self, values: ArrayLike = 1) -> NDArray[Any]:
        """For each batch row, the sum over its shots of `values`, whose first axis is the entry."""
        weighted = (np.asarray(values).T * self.counts).T
        totals = np.zeros((self.batch, *weighted.shape[1:]), weighted.dtype)
        starts = np.flatnonzero(np.diff(self.rows, prepend=-1))
        totals[self.rows[starts]] = np.add.reduceat(weighted, starts)
        return totals

    def all_zero(self) -> NDArray[Any]:
        """The counts in two columns: the outcome of all zeros, and every other one together."""
        other = self.words.any(axis=1)
        return self.totals(np.stack([~other, other], axis=1))

    def postselected(self, qubits: int) -> "Outcomes":
        """Keep the shots in which the last `qubits` all read 1, and leave those qubits out."""
        if not qubits:
            return self
        bits, flags = np.split(self.bits, [self.width - qubits], axis=1)
        kept = flags.all(axis=1)
        return Outcomes.of(self.batch, self.rows[kept], bits[kept], self.counts[kept])

    def dense(self) -> NDArray[Any]:
        """A count for every outcome, as (batch, 2 ** width)."""
        require_dense(self.batch, self.width)
        counts = np.zeros(self.batch << self.width, self.counts.dtype)
        values = self.words[:, :1].sum(axis=1).astype(np.int64)
        np.add.at(counts, self.rows << self.width | values, self.counts)
        return counts.reshape(self.batch, -1)

    def _merged(self) -> Self:
        """Sort the entries by row, and add up those that are equal."""
        if self.batch << self.width <= len(self.rows):  # Counting is then quicker than sorting.
            return self.from_dense(self.dense())
        seen = np.flatnonzero(self.counts)
        order = seen[np.lexsort((*self.words[seen].T, self.rows[seen]))]
        rows, words = self.rows[order], self.words[order]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (rows[1:] != rows[:-1]) | (words[1:] != words[:-1]).any(axis=1)
        counts = np.add.reduceat(self.counts[order], np.flatnonzero(first))
        return type(self)(self.batch, self.width, rows[first], words[first], counts)
