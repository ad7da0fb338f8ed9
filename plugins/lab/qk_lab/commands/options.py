"""Options that the commands on a data set share."""

import csv
import functools
from collections.abc import Callable
from typing import Any

import click

from qk_lab.output.report.outputs import Outputs
from qk_lab.runs.parts import json_option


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
