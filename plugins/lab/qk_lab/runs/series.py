"""What the experiments of `qk reproduce` share: an executor, consecutive seeds, a document."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import attrs
import click

import qkcore
from qk_lab.runs.parts import Parts, executor_option, seed_option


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
        with self.parts.session(*identity, self.runs) as parts:
            yield attrs.evolve(self, parts=parts)

    def document(self, cost: qkcore.Cost) -> dict[str, Any]:
        """The keys that an experiment's JSON starts with. The other components vary within it."""
        document = self.parts.document(cost)
        executor = document["components"]["executor"]
        return document | {"components": {"executor": executor}, "seeds": self.runs}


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
