"""`qk check`."""

from collections import Counter

import attrs
import click

import qkcore
from qk_lab.commands.part_options import json_option
from qk_lab.output.results import print_json
from qk_lab.runs.description import describe
from qk_lab.runs.parts import FORMAT
from qk_tables import plain

_STATUSES = ("passed", "failed", "skipped")


@click.command("check")
@click.argument("kind")
@click.argument("spec", metavar="NAME[:OPTIONS]")
@json_option
def check_command(kind: str, spec: str, as_json: bool) -> None:
    """Hold a component to its interface and to what it declares.

    KIND is encoder, distance, min_finder, executor, confidence, algorithm or update. The exit
    status is 1 if a check fails. An executor that is charged for QPU time is refused.
    """
    from qkcore.testing import check

    kind, results = kind.replace("-", "_"), []
    for result in check(kind, spec):
        results.append(result)
        if not as_json:
            status = "FAILED" if result.status == "failed" else result.status
            message = f": {result.message}" if result.message else ""
            click.echo(plain(f"{status:8}{result.name}{message}"))
    tally = Counter[str](result.status for result in results)
    if as_json:
        component = {"kind": kind} | describe(qkcore.create(kind, spec))
        checks = [attrs.asdict(result) for result in results]
        print_json({"format": FORMAT, "component": component, "checks": checks})
    else:
        click.echo(", ".join(f"{tally[status]} {status}" for status in _STATUSES))
    if tally["failed"]:
        raise SystemExit(1)
