"""What `--dry-run` prints."""

from typing import Any

import attrs
import click

from qk_lab.output.results import print_json
from qk_lab.output.terminal import print_table
from qk_lab.runs.forecast import Forecast, Run, forecast
from qk_lab.runs.parts import Parts
from qkcore import Cost

_TITLES = {
    "circuits": "Circuits",
    "shots": "Shots",
    "jobs": "Jobs",
    "qubits": "Qubits",
    "depth": "Depth",
    "two_qubit_gates": "Two-qubit gates",
    "qpu_seconds": "QPU seconds",
}


def print_dry_run(parts: Parts, run: Run, as_json: bool) -> None:
    """What `--dry-run` prints: the bounds on `run`."""
    print_forecast(forecast(parts, run), parts.document(Cost()) if as_json else None)


def print_forecast(
    total: Forecast, document: dict[str, Any] | None, step: Forecast | None = None
) -> None:
    """The bounds as a table, or added to `document` if there is one."""
    if document is not None:
        one_step = {} if step is None else {"dry_run_step": attrs.asdict(step)}
        print_json(document | {"dry_run": attrs.asdict(total)} | one_step)
        return
    columns = {"at most": total} | ({} if step is None else {"one step": step})
    rows = [
        [title, *(_shown(getattr(each, name)) for each in columns.values())]
        for name, title in _TITLES.items()
    ]
    print_table(["Dry run", *columns], rows)
    click.echo("\nNothing was executed. The bounds assume that no search or loop ends early.")


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"
