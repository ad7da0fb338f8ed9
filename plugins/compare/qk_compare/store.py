"""Finished cells, one file each. docs/compare.md gives the format.

Every file is written whole and renamed into place, and two runs can only ever write the same
cell, so there are no locks to break on a shared disk or to outlive a killed run.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
from attrs.validators import deep_iterable, deep_mapping, instance_of, optional

from qk_lab import check_output, write_atomically
from qkcore import InputError

FORMAT = 1
_MARKER = "store.json"
_MOST_BYTES = 2**20  # A cell takes about a thousand.
_SCORES: Any = deep_mapping(
    instance_of(str), optional(instance_of((int, float))), instance_of(dict)
)


@attrs.frozen(kw_only=True)
class Result:
    """What is kept of a cell's run. A score is None where it is undefined."""

    scores: Mapping[str, float | None] = attrs.field(validator=_SCORES)
    classical: Mapping[str, float | None] = attrs.field(validator=_SCORES)
    cost: Mapping[str, Any] = attrs.field(validator=instance_of(dict))
    warnings: Sequence[str] = attrs.field(factory=list, validator=deep_iterable(instance_of(str)))
    qpu_seconds: float = attrs.field(default=0.0, validator=instance_of((int, float)))

    @property
    def two_qubit_gates(self) -> int | None:
        """None for a cell of version 0.1, which did not count them."""
        return self.cost.get("two_qubit_gates")


@attrs.frozen
class Store:
    """A folder of results by key. Nothing is written before `prepare`."""

    folder: Path

    def read(self, keys: Iterable[str]) -> dict[str, Result]:
        """The results that the store has for these keys."""
        try:
            names = {path.name for path in self.folder.iterdir()}
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"cannot use {self.folder} as a store: {error.strerror}") from error
        # Looked for after the listing, which another run's first files may have overtaken.
        if (self.folder / _MARKER).exists():
            self._document(_MARKER)
        elif any(not name.startswith(".") for name in names):
            raise InputError(
                f"{self.folder} holds other files and no {_MARKER}, so it is not a store; "
                "give --store a new or empty folder"
            )
        return {key: self._result(key) for key in keys if f"{key}.json" in names}

    def prepare(self) -> None:
        """Create the store if it is new, and make sure that cells can be added."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create the store {self.folder}: {error.strerror}") from error
        check_output(marker := self.folder / _MARKER)
        if not marker.exists():
            write_atomically(marker, json.dumps({"format": FORMAT}) + "\n")

    def add(self, key: str, result: Result) -> None:
        content = attrs.asdict(result)
        document = {"format": FORMAT, "checksum": _checksum(key, content), "result": content}
        write_atomically(self.folder / f"{key}.json", json.dumps(document) + "\n")

    def _result(self, key: str) -> Result:
        document = self._document(name := f"{key}.json")
        if document.get("checksum") != _checksum(key, document.get("result")):
            raise self._damaged(name)
        try:
            return Result(**document["result"])
        except (KeyError, TypeError):
            raise self._damaged(name) from None

    def _document(self, name: str) -> dict[str, Any]:
        try:
            with (self.folder / name).open("rb") as file:
                document = json.loads(file.read(_MOST_BYTES))
        except OSError as error:
            raise InputError(f"cannot read {self.folder / name}: {error.strerror}") from error
        except (ValueError, RecursionError):
            raise self._damaged(name) from None
        version = document.get("format") if isinstance(document, dict) else None
        if type(version) is not int or version < 1:
            raise self._damaged(name)
        if version > FORMAT:
            raise InputError(
                f"the store {self.folder} has format {version}, and this version reads up to "
                f"{FORMAT}; upgrade qkcore, or give another --store"
            )
        return dict(document)

    def _damaged(self, name: str) -> InputError:
        advice = "restore it" if name == _MARKER else "delete it to run that cell again"
        return InputError(f"{self.folder / name} is damaged; {advice}, or give another --store")


def _checksum(key: str, content: object) -> str:
    return hashlib.sha256(json.dumps([key, content], sort_keys=True).encode()).hexdigest()
