"""Tables, notices and progress, as the commands print them."""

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
_STARTED = time.monotonic()
_PATIENCE = 2.0  # seconds before a run counts as long
_BAR = 16


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns: the first to the left, the others to the right. None shows as a dash."""
    click.echo("\n".join(table_lines(header, rows)))


def table_lines(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    lines = [[plain("-" if c is None else str(c)) for c in row] for row in (header, *rows)]
    widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - display_width(c)) for c, width in zip(line, widths, strict=True)]
        others = [gap + cell for gap, cell in zip(gaps[1:], line[1:], strict=True)]
        yield "  ".join([line[0] + gaps[0], *others]).rstrip()


def display_width(text: str) -> int:
    """The terminal cells that text fills: two for 罢 or an emoji, and none for an accent."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"note: {notice}", err=True)


def cost_line(cost: qkcore.Cost) -> str:
    """A cost in words."""
    words = _circuit_costs(cost) if cost.circuits else ["no circuits"]
    if cost.classical_samples:
        words.append(_counted(cost.classical_samples, "classical sample"))
    if cost.searches:
        words.append(f"{cost.missed_searches:,} of {cost.searches:,} searches missed the minimum")
    return f"Cost: {', '.join(words)}"


def _circuit_costs(cost: qkcore.Cost) -> list[str]:
    shots = _counted(cost.shots, "shot") if cost.shots else "exact probabilities"
    words = [_counted(cost.circuits, "circuit"), shots, _counted(cost.qubits, "qubit")]
    if cost.two_qubit_gates:
        words.append(_counted(cost.two_qubit_gates, "two-qubit gate"))
    if cost.preparations > cost.shots:
        words.append(f"{cost.preparations:,} preparations")
    if cost.oracle_calls:
        words.append(f"{cost.oracle_calls:,} oracle calls")
    if cost.discarded_shots:
        tested = cost.shots - cost.shots_by_purpose.get("minimum", 0)
        words.append(f"{1 - cost.discarded_shots / tested:.1%} kept by post-selection")
    if cost.extra_shots:
        words.append(f"{cost.extra_shots:,} more shots billed")
    return words


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def method_line(document: Mapping[str, Any]) -> str:
    names = {kind: part["name"] for kind, part in document["components"].items()}
    used = [kind for kind in ("encoder", "distance", "min_finder") if kind in names]
    options = document["components"].get("algorithm", {}).get("options", {})
    # A fit on one budget aims its own shots; only predictions from it use the min finder.
    if options.get("total_shots") is not None and "predictions" not in document:
        used = [kind for kind in used if kind != "min_finder"]
    chain = " + ".join(names[kind] for kind in used)
    preset = f"{names['preset']}: " if "preset" in names else ""
    executor = document.get("noisy_executor") or names["executor"]
    return f"Method: {preset}{chain} on {plain(executor)}, seed {document['seed']}"


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """The items, with a progress bar on standard error if that is a terminal."""
    with click.progressbar(items, label=label, file=sys.stderr, hidden=not _watched()) as bar:
        yield from bar


@contextmanager
def progress_bar(label: str) -> Iterator[None]:
    """Show how far each pipeline call has come, once a run in a terminal has taken a while."""
    step = width = 0
    step_started = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal step, width, step_started
        now = time.monotonic()
        if done == 0:
            step += 1
            step_started = now
        if now - _STARTED >= _PATIENCE:
            line = f"{label}, step {step}  {progress_text(done, total, now - step_started)}"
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


def progress_text(done: int, total: int, seconds: float) -> str:
    """A bar, with the time that the step's other rows will take at the pace so far."""
    bar = ("#" * (_BAR * done // total)).ljust(_BAR, "-")
    text = f"[{bar}]  {done:,} of {total:,} rows"
    left = seconds * (total - done) / done if done else 0
    return f"{text}, {_duration(left)} left" if left >= 1 else text


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _watched() -> bool:
    return sys.stderr.isatty()
