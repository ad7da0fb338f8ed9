"""`qk min`."""

import warnings
from typing import TYPE_CHECKING, Any

import attrs
import click
import numpy as np

import qkcore
from qk_grover.finder import IntegerFinder
from qk_lab import (
    Parts,
    check_limit,
    cost_line,
    dry_run_option,
    executor_option,
    json_option,
    print_dry_run,
    print_result,
    seed_option,
)

if TYPE_CHECKING:
    from qk_grover.commands.numbers import Numbers


# Unknown options pass as arguments, so that a list may start with a minus sign.
@click.command("min", context_settings={"ignore_unknown_options": True})
@click.argument("words", metavar="VALUES", nargs=-1, required=True)
@click.option("-k", type=int, default=1, show_default=True, help="How many of the smallest.")
@click.option(
    "--min-finder",
    metavar="NAME[:OPTIONS]",
    help="How they are found.  [default: durr-hoyer, with the bits that the values need]",
)
@executor_option
@click.option("--preset", metavar="NAME[:OPTIONS]", help="Use a paper's min finder.")
@seed_option
@dry_run_option
@json_option
def min_command(
    words: tuple[str, ...],
    k: int,
    min_finder: str | None,
    dry_run: bool,
    as_json: bool,
    **shared: Any,
) -> None:
    """Find the least of VALUES, such as 7,5,6,2, with a quantum min finder.

    Values may be negative or fractional. Indices count from 0.
    """
    from qk_grover.commands.numbers import Numbers

    for word in words:
        if word.startswith("--"):
            raise click.NoSuchOption(word)
    numbers = Numbers.parse(" ".join(words))
    if not 1 <= k <= len(numbers.values):
        raise qkcore.InputError(f"k must be from 1 to {len(numbers.values)}, not {k}")
    chosen = min_finder or Parts(**shared).pipeline().settings.get("min_finder", "durr-hoyer")
    finder = _sized(chosen, numbers)
    parts = Parts(min_finder=finder, **shared)

    def search(parts: Parts) -> tuple[qkcore.Pipeline, list[int]]:
        pipeline = parts.pipeline()
        found = _search(pipeline.min_finder, numbers, k, pipeline.runner.at("minimum"))
        return pipeline, found.tolist()

    if dry_run:
        print_dry_run(parts, search, as_json)
        return
    with parts.session("min", numbers.integers, k) as parts:
        check_limit(parts, search)
        pipeline, indices = search(parts)

    exact = [numbers.values[index] for index in indices]
    values = [int(value) if value.denominator == 1 else float(value) for value in exact]
    if exact != (truth := sorted(numbers.values)[:k]):
        shown = ", ".join(f"{float(value):.15g}" for value in truth)
        warnings.warn(f"the search missed: sorting gives {shown}", qkcore.QkWarning, stacklevel=1)
    document = parts.document(pipeline.cost)
    del document["components"]["encoder"], document["components"]["distance"]
    document |= {"index": indices[0], "value": values[0], "indices": indices, "values": values}

    def summarise() -> None:
        for rank, (index, value) in enumerate(zip(indices, values, strict=True)):
            click.echo(f"{'Next' if rank else 'Minimum'}: {value} at index {index}")
        bits = f" at {finder.bits} bits" if isinstance(finder, IntegerFinder) else ""
        click.echo(f"Method: {finder.name}{bits} on {pipeline.executor.name}, seed {parts.seed}")
        click.echo(cost_line(pipeline.cost))

    print_result(document, as_json, summarise)


def _sized(spec: qkcore.MinFinder | str, numbers: "Numbers") -> qkcore.MinFinder:
    """The finder, with the bits that the values need unless the user chose them."""
    finder: Any = qkcore.create("min_finder", spec)
    if isinstance(finder, IntegerFinder):
        problem = f"these values need {numbers.bits} bits each"
        if isinstance(spec, str) and "bits" not in spec.partition(":")[2]:
            try:
                return attrs.evolve(finder, bits=numbers.bits)  # type: ignore[misc]
            except qkcore.InputError:
                advice = f"too many for {finder.name}; round them, or use durr-hoyer"
                raise qkcore.InputError(f"{problem}, {advice}") from None
        if finder.bits < numbers.bits:
            raise qkcore.InputError(f"{problem}, and {finder.name} was given {finder.bits}")
    return finder  # type: ignore[no-any-return]


def _search(
    finder: qkcore.MinFinder, numbers: "Numbers", k: int, runner: qkcore.Runner
) -> qkcore.Ints:
    if isinstance(finder, IntegerFinder):
        return np.ravel(finder.search(numbers.integers[None], k, runner))
    return np.ravel(finder.find(numbers.source(runner), k, runner))
