"""Options that the commands on a data set share."""

import csv
import functools
from collections.abc import Callable
from typing import Any

import attrs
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
_OUTPUT_OPTIONS = (
    json_option,
    click.option("--out", metavar="FILE.csv", help="Write each row's result."),
    click.option("--plot", metavar="FILE.png|svg", help="Draw the run's pictures on one sheet."),
    click.option("--report", metavar="FILE.html", help="Write a self-contained page on the run."),
)


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the output options to a command, which receives them as `outputs: Outputs`."""

    @functools.wraps(command)
    def with_outputs(**given: Any) -> Any:
        chosen = {name: given.pop(name) for name in attrs.fields_dict(Outputs)}
        return command(outputs=Outputs(**chosen), **given)

    return functools.reduce(lambda inner, add: add(inner), reversed(_OUTPUT_OPTIONS), with_outputs)
