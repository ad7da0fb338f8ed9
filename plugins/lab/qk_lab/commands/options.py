"""Options that the commands on a data set share."""

import csv
import functools
import re
from collections.abc import Callable
from typing import Any, get_args

import click

from qk_lab.commands.outputs import Outputs
from qk_lab.commands.part_options import json_option
from qk_lab.runs.algorithms import DEFAULT_ALGORITHMS
from qk_lab.runs.scaling import Scale
from qk_learn import Task
from qkcore import InputError


def _parse_k(context: click.Context, option: click.Parameter, text: str | None) -> object:
    if text is None:
        return None
    found = re.fullmatch(r"([-+]?\d{1,18})(?:\.\.(\d{1,18}))?", text.strip())
    if not found:
        raise InputError(f"k must be a whole number, or a range such as 2..8, not {text!r}")
    if found[2] is None:
        return int(found[1])
    if not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"a range of k must run upwards from 1 or more, as 2..8, not {text!r}")
    return range(int(found[1]), int(found[2]) + 1)


def k_option(text: str) -> Callable[[Any], Any]:
    return click.option("-k", metavar="K|A..B", callback=_parse_k, help=text)


def largest(k: int | range | None) -> int | None:
    return k[-1] if isinstance(k, range) else k


def algorithm_option(task: Task) -> Callable[[Any], Any]:
    text = f"What to run; `qk plugins` lists them.  [default: {DEFAULT_ALGORITHMS[task]}]"
    return click.option("--algorithm", metavar="NAME[:OPTIONS]", help=text)


def scale_option(default: Scale) -> Callable[[Any], Any]:
    """`--scale`, which is None unless given, so that a preset can choose."""
    text = (
        "How each feature is scaled; unit gives each row length 1, for cosine distances.  "
        f"[default: the preset's, or {default}]"
    )
    return click.option("--scale", type=click.Choice(get_args(Scale)), help=text)


pca_option = click.option(
    "--pca",
    type=click.IntRange(1),
    metavar="N",
    help="Keep N principal components after scaling, for shallower circuits.",
)
sample_option = click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="N",
    help="Use N of DATA's rows, drawn at random; the same ones whatever the seed.",
)


def _split_names(context: click.Context, option: click.Parameter, text: str | None) -> object:
    return None if text is None else next(csv.reader([text], skipinitialspace=True), [])


columns_option = click.option(
    "--columns",
    metavar="A,B",
    callback=_split_names,
    help="The features to use; quote a name that has a comma.  [default: every numeric column]",
)
_TABLE_OPTIONS = {
    "as_json": json_option,
    "out": click.option("--out", metavar="FILE.csv|xlsx", help="Write each row's result."),
    "keep": click.option(
        "--keep",
        metavar="A,B|all",
        callback=_split_names,
        help="Columns of the input to copy into --out, such as an identifier.",
    ),
}
_RUN_OPTIONS = {
    "plot": click.option(
        "--plot", metavar="FILE.png|svg", help="Draw the run's pictures on one sheet."
    ),
    "report": click.option(
        "--report", metavar="FILE.html", help="Write a self-contained page on the run."
    ),
    "save": click.option("--save", metavar="MODEL", help="Save the model, for `qk predict`."),
}


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the output options to a command, which receives them as `outputs: Outputs`."""
    return _with_options(command, _TABLE_OPTIONS | _RUN_OPTIONS)


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """As `output_options`, for a command that has no pictures and fits no model."""
    return _with_options(command, _TABLE_OPTIONS)


def _with_options(command: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def with_outputs(**given: Any) -> Any:
        chosen: dict[str, Any] = dict.fromkeys(_RUN_OPTIONS)
        chosen |= {name: given.pop(name) for name in options}
        return command(outputs=Outputs(**chosen), **given)

    for add in reversed(options.values()):
        add(with_outputs)
    return with_outputs
