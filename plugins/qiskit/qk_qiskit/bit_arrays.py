"""Outcomes as Qiskit gives them: as the keys of counts, or packed as in its BitArray."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Packed: TypeAlias = NDArray[np.uint8]
"""Outcomes as (outcomes, bytes), with bit 0 last."""


def packed_keys(keys: Iterable[str], width: int) -> Packed:
    """Pack outcomes of `width` bits that are written in binary or in hexadecimal."""
    size = -(-width // 8)
    numbers = (int(key.replace(" ", ""), 16 if "x" in key else 2) for key in keys)
    content = b"".join(number.to_bytes(size) for number in numbers)
    return np.frombuffer(content, np.uint8).reshape(-1, size)


def bits_of(packed: Packed, first: int, count: int) -> NDArray[np.uint8]:
    """`count` bits of each outcome, from the bit `first` on, as (outcomes, count)."""
    byte, shift = divmod(first, 8)
    needed = packed[:, ::-1][:, byte : (first + count + 7) // 8]
    return np.unpackbits(needed, axis=1, bitorder="little")[:, shift : shift + count]
