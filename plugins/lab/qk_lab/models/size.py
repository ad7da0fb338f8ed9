"""The limits on a model file, checked while it is read and before it is parsed."""

import attrs

import qkcore
from qkcore import InputError

MOST_BYTES = 2**31
MOST_CONTAINERS = 10_000_000  # An array of any size is one object and two lists.

# These bound the memory that parsing, the checksum and restoring take together.
_BYTES_PER_CHARACTER = 4
_BYTES_PER_VALUE = 80
_BYTES_PER_CONTAINER = 200


@attrs.frozen
class Size:
    """Upper bounds on what some JSON text holds, from its punctuation alone."""

    characters: int = 0
    values: int = 0
    containers: int = 0

    def plus(self, text: bytes) -> "Size":
        return Size(
            characters=self.characters + len(text),
            values=self.values + text.count(b",") + text.count(b":"),
            containers=self.containers + text.count(b"[") + text.count(b"{"),
        )

    def check_limits(self) -> None:
        if self.characters > MOST_BYTES:
            raise InputError(f"it is past the limit of {MOST_BYTES:,} bytes for a model")
        if self.containers > MOST_CONTAINERS:
            raise InputError(f"it is past the limit of {MOST_CONTAINERS:,} lists and objects")

    def check_memory(self) -> None:
        needed = (
            _BYTES_PER_CHARACTER * self.characters
            + _BYTES_PER_VALUE * self.values
            + _BYTES_PER_CONTAINER * self.containers
        )
        remedy = "allow more memory, or save a model of fewer rows, as with --sample"
        qkcore.require_memory(needed, f"opening its first {self.characters:,} bytes", remedy)
