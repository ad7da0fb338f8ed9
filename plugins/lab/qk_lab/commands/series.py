"""What the experiments of `qk reproduce` share: their options, their seeds and their tables.

A paper's experiments live in its plugin's `reproduction/` folder. `published.py` holds the paper's
figures, `experiments.py` measures ours, and `command.py` has the flags and lays out the results.
Only `command.py` and `published.py` load at start-up, so they import nothing heavy.
"""

import functools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self, SupportsFloat

import attrs
import click
import numpy as np

import qkcore
from qk_lab.commands.part_options import executor_option, seed_option
from qk_lab.output.terminal import cost_line, print_table
from qk_lab.runs.parts import Parts
from qk_tables import plain


def _as_floats(values: Iterable[SupportsFloat]) -> tuple[float, ...]:
    return tuple(map(float, values))


@attrs.frozen
class Figure:
    """What each of our runs measured, beside the published value or claim if there is one.

    It prints as ``mean ±standard deviation (published)``, with numbers in the format `style`.
    """

    runs: tuple[float, ...] = attrs.field(converter=_as_floats)
    published: float | str | None = None
    style: str = ".2f"

    @property
    def mean(self) -> float:
        """The mean of our runs."""
        return math.fsum(self.runs) / len(self.runs)

    @property
    def std(self) -> float | None:
        """The sample standard deviation, or None for a single run."""
        return float(np.std(self.runs, ddof=1)) if len(self.runs) > 1 else None

    @property
    def low(self) -> float:
        """The least of our runs."""
        return min(self.runs)

    @property
    def high(self) -> float:
        """The greatest of our runs."""
        return max(self.runs)

    def __str__(self) -> str:
        words = [format(self.mean, self.style)]
        if self.std is not None:
            words.append(f"±{self.std:{self.style}}")
        if isinstance(self.published, str):
            words.append(f"({self.published})")
        elif self.published is not None:
            words.append(f"({self.published:{self.style}})")
        return " ".join(words)


@attrs.frozen
class FigureTable:
    """A titled table with notes below it. A cell is a `Figure`, text, a number, or None."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()


@attrs.frozen
class Series:
    """`runs` runs of an experiment on one executor. Its seeds are fixed by `session`."""

    parts: Parts
    runs: int

    @property
    def executor(self) -> qkcore.Executor:
        return self.parts.pipeline().executor

    @property
    def seeds(self) -> list[int]:
        """One seed for each run."""
        first = self.parts.pipeline().seed
        return [(first + run) % 2**32 for run in range(self.runs)]

    @contextmanager
    def session(self, *identity: object) -> Iterator[Self]:
        """As `Parts.session`, around all the runs."""
        with self.parts.session(*identity, self.runs) as parts, warnings.catch_warnings():
            # The shots are the paper's, and the scores show what they could not decide.
            warnings.simplefilter("ignore", qkcore.GuessWarning)
            yield attrs.evolve(self, parts=parts)

    def document(self, cost: qkcore.Cost) -> dict[str, Any]:
        """The keys that an experiment's JSON starts with. The other components vary within it."""
        document = self.parts.document(cost)
        executor = document["components"]["executor"]
        return document | {"components": {"executor": executor}, "seeds": self.runs}

    def show(self, tables: Iterable[FigureTable], cost: qkcore.Cost) -> None:
        """Print how to read a figure, then the tables, then what it all cost."""
        settings = f"runs: {self.runs}, seed: {self.seeds[0]}, executor: {self.executor.name}"
        click.echo(f"Mean ±standard deviation (published); {settings}")
        for table in tables:
            click.echo(f"\n{plain(table.title)}")
            print_table(table.header, table.rows)
            for note in table.notes:
                click.echo(click.wrap_text(plain(note), 100))
        # One rate of post-selection over all the methods would describe none of them.
        click.echo(f"\n{cost_line(attrs.evolve(cost, discarded_shots=0))}")


def part_option(names: Iterable[str], default_all: bool = True) -> Callable[[Any], Any]:
    """Add --part to a command, which receives `parts`: the chosen names, in the order of `names`.

    With none chosen it receives them all, or none if `default_all` is false.
    """
    known = list(names)

    def in_order(context: click.Context, option: click.Parameter, chosen: Sequence[str]) -> object:
        if not chosen and default_all:
            return known
        return [name for name in known if name in chosen]

    return click.option(
        "--part",
        "parts",
        type=click.Choice(known),
        multiple=True,
        callback=in_order,
        help="A part to run; may be repeated.  [default: all]",
    )


def series_options(runs: int, *, executor: bool = True) -> Callable[[Any], Any]:
    """Add --seeds, --seed and --executor to a command, which receives them as `series: Series`."""
    seeds_option = click.option(
        "--seeds",
        type=click.IntRange(1, 10_000),
        default=runs,
        show_default=True,
        metavar="N",
        help="Runs of each, with consecutive seeds.",
    )

    def add_options(command: Callable[..., Any]) -> Any:
        @functools.wraps(command)
        def with_series(seeds: int, seed: int | None, **given: Any) -> Any:
            parts = Parts(executor=given.pop("executor", None), seed=seed)
            return command(series=Series(parts, seeds), **given)

        return seeds_option(seed_option(executor_option(with_series) if executor else with_series))

    return add_options
