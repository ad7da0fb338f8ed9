"""Tables, documents and progress, as the commands print them."""

import json
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import click

import qkcore
from qk_tables import plain

T = TypeVar("T")
_STARTED, _PATIENCE = time.monotonic(), 2.0  # seconds before a run counts as long
_BAR = 24


def print_json(document: Mapping[str, Any]) -> None:
    """One document on standard output. It may hold NumPy values, but no NaN."""
    click.echo(json.dumps(document, allow_nan=False, default=lambda value: value.tolist()))


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns: the first to the left, the others to the right. None shows as a dash."""
    lines = [[plain("-" if c is None else str(c)) for c in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *others in lines:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        click.echo("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"note: {notice}", err=True)


def cost_line(cost: qkcore.Cost) -> str:
    """A cost in words."""
    if not cost.circuits:
        return "Cost: no circuits"
    shots = _counted(cost.shots, "shot") if cost.shots else "exact probabilities"
    words = [_counted(cost.circuits, "circuit"), shots, f"{cost.qubits} qubits"]
    if cost.preparations > cost.shots:
        words.append(f"{cost.preparations:,} preparations")
    if cost.oracle_calls:
        words.append(f"{cost.oracle_calls:,} oracle calls")
    if cost.discarded_shots:
        tested = cost.shots - cost.shots_by_purpose.get("minimum", 0)
        words.append(f"{1 - cost.discarded_shots / tested:.1%} kept by post-selection")
    if cost.extra_shots:
        words.append(f"{cost.extra_shots:,} more shots billed")
    return f"Cost: {', '.join(words)}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def method_line(document: Mapping[str, Any]) -> str:
    names = {kind: part["name"] for kind, part in document["components"].items()}
    chain = " + ".join(names[kind] for kind in ("encoder", "distance", "min_finder"))
    preset = f"{names['preset']}: " if "preset" in names else ""
    return f"Method: {preset}{chain} on {names['executor']}, seed {document['seed']}"


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """The items, with a progress bar on standard error if that is a terminal."""
    with click.progressbar(items, label=label, file=sys.stderr, hidden=not _watched()) as bar:
        yield from bar


@contextmanager
def progress_bar(label: str) -> Iterator[None]:
    """Show how far each pipeline call has come, once a run in a terminal has taken a while."""
    step = width = 0

    def show(done: int, total: int) -> None:
        nonlocal step, width
        step += done == 0
        if time.monotonic() - _STARTED >= _PATIENCE:
            bar = ("#" * (_BAR * done // total)).ljust(_BAR, "-")
            line = f"{label}, step {step}  [{bar}]  {done:,} of {total:,} rows"
            line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped line is not erased
            width = max(width, len(line))
            click.echo(f"\r{line:{width}}", err=True, nl=False)

    token = qkcore.progress.set(show if _watched() else None)
    try:
        yield
    finally:
        qkcore.progress.reset(token)
        if width:
            click.echo(f"\r{'':{width}}\r", err=True, nl=False)


def _watched() -> bool:
    return sys.stderr.isatty()
