"""The options that all executors of devices share."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from attrs import field, frozen

from qkcore import InputError, Qubits


def _as_layout(qubits: int | str | None) -> Qubits:
    if qubits is None:
        return ()
    text = str(qubits)
    layout = tuple(map(int, text.split("+"))) if re.fullmatch(r"\d+(\+\d+)*", text) else ()
    if not layout or len(set(layout)) < len(layout):
        raise InputError(f"qubits takes different numbers joined by +, as in 5+7, not {text!r}")
    return layout


@frozen(kw_only=True)
class Terms:
    """Where circuits go on a device, how large a job may be, and what a run may spend.

    A `paid` device has a journal even if none is named.
    """

    paid: bool
    limit: float | None
    journal: str | Path | None
    fresh: bool
    tiles: int | Literal["auto"]
    max_error: float
    qubits: Qubits = field(converter=_as_layout)
    max_circuits: int | None
    max_executions: int

    def __attrs_post_init__(self) -> None:
        if self.journal == "":
            raise InputError("journal takes the name of a file")
        if self.qubits and self.tiles != 1:
            raise InputError("give either qubits or tiles, since tiles choose their own qubits")

    @property
    def path(self) -> Path | None:
        if self.journal is not None:
            return Path(self.journal).expanduser().resolve()
        return Path.home() / ".qkcore" / "journal.sqlite" if self.paid else None

    def journal_files(self) -> list[Path]:
        """The journal, its lock and SQLite's side files, whether or not they exist yet."""
        endings = ("", ".lock", "-journal", "-wal", "-shm")
        return [Path(f"{self.path}{ending}") for ending in endings] if self.path else []

    def settings(self, more: Mapping[str, object]) -> str:
        """The options that change what a device measures, as journals store them."""
        settings = {**more, "qubits": self.qubits, "tiles": self.tiles}
        if self.tiles != 1:
            settings["max_error"] = float(self.max_error)
        return json.dumps(settings, sort_keys=True)
