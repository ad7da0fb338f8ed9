"""Runs that began before version 0.3, which cut a batch until all its counts fitted in memory.

Such a run goes on cutting in the same places, or its journal would not know the calls again.
"""

from pathlib import Path

from qk_qiskit.devices.journal import open_journal

WHOLE_BATCHES = "whole_batches"  # Every later run has this note.
_MOST_COUNTS = 2**22
_WIDEST = 27  # Those versions refused to measure more qubits, so no journal has such a call.


def released_batch_limit(width: int) -> int | None:
    """The most rows of a call that measures `width` qubits, if those versions could make one."""
    return max(1, _MOST_COUNTS >> width) if width <= _WIDEST else None


def has_released_scripts(path: Path | None) -> bool:
    """Whether one of those versions has paid for calls outside a session."""
    if path is None or not path.is_file():
        return False
    with open_journal(path) as journal:
        return bool(journal.paid_runs_without(WHOLE_BATCHES, key=""))
