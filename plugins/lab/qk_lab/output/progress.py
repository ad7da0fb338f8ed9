"""Progress bars on standard error, for a run that someone watches in a terminal."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Self, TypeVar

import click

from qkcore import Listener

T = TypeVar("T")
_STARTED = time.monotonic()
_PATIENCE = 2.0  # seconds before a run counts as long
_BAR = 16


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """The items, with a progress bar on standard error if that is a terminal."""
    with click.progressbar(items, label=label, file=sys.stderr, hidden=not _watched()) as bar:
        yield from bar


class ProgressBar(Listener):
    """Shows how far each pipeline call has come, once a run has taken a while.

    Use it in a `with` statement, which erases it at the end.
    """

    def __init__(self, label: str = "") -> None:
        self._width = 0
        self.on_stage(label)

    def on_stage(self, title: str) -> None:
        self._label = title
        self._step = 0
        self._step_started = time.monotonic()

    def on_progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 0:
            self._step += 1
            self._step_started = now
        if now - _STARTED >= _PATIENCE and _watched():
            bar = progress_text(done, total, now - self._step_started)
            line = f"{self._label}, step {self._step}  {bar}"
            line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped line is not erased
            self._width = max(self._width, len(line))
            click.echo(f"\r{line:{self._width}}", err=True, nl=False)
        if done == total:  # A warning may follow.
            self._erase()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._erase()

    def _erase(self) -> None:
        if self._width:
            click.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
            self._width = 0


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
