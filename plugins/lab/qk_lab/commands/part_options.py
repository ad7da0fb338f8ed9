"""The options that choose a run's parts, and those that every command which runs may take."""

import functools
from collections.abc import Callable
from typing import Any

import click

import qkcore
from qk_lab.runs.parts import Parts


def parse_shots(text: str) -> qkcore.Shots:
    if text.strip().lower() == "exact":
        return "exact"
    try:
        return int(text)
    except ValueError:
        raise qkcore.InputError(f"shots must be a whole number or 'exact', not {text!r}") from None


def _spec(flag: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, metavar="NAME[:OPTIONS]", help=text)


executor_option = _spec("--executor", "What runs the circuits.  [default: numpy]")
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), metavar="N", help="Repeats a run exactly."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show upper bounds on the cost, and execute nothing."
)

_OPTIONS = {
    "encoder": _spec("--encoder", "How rows become states.  [default: stereographic]"),
    "distance": _spec("--distance", "How distances are measured.  [default: hadamard]"),
    "min_finder": _spec("--min-finder", "How the nearest are found.  [default: race]"),
    "executor": executor_option,
    "preset": _spec("--preset", "A paper's choices; explicit options override them."),
    "shots": click.option(
        "--shots",
        metavar="N|exact",
        callback=lambda context, parameter, text: None if text is None else parse_shots(text),
        help="The budget of one query row in one step.  [default: 1,024 a reference]",
    ),
    "seed": seed_option,
}


def part_options(command: Callable[..., Any]) -> Any:
    """Add the shared options to a command, which receives them as `parts: Parts`."""
    return part_options_without()(command)


def part_options_without(*unwanted: str) -> Callable[[Any], Any]:
    """As `part_options`, less the options for these fields of `Parts`."""
    names = [name for name in _OPTIONS if name not in unwanted]

    def add_options(command: Callable[..., Any]) -> Any:
        @functools.wraps(command)
        def with_parts(**given: Any) -> Any:
            chosen = {name: given.pop(name) for name in names}
            return command(parts=Parts(**chosen), **given)

        return functools.reduce(lambda inner, name: _OPTIONS[name](inner), names[::-1], with_parts)

    return add_options
