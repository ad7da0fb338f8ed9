"""`qk circuit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click

from qk_lab import (
    Parts,
    columns_option,
    json_option,
    part_options_without,
    pca_option,
    print_json,
    print_table,
    reading_options,
    scale_option,
    write_atomically,
)
from qkcore import Cost, InputError, create

if TYPE_CHECKING:
    from qk_qiskit.listing import Listed

_FORMS = ("txt", "qasm", "png", "svg", "pdf")
_COUNT = click.IntRange(1)


@click.command("circuit")
@click.argument("source", metavar="[DATA]", required=False)
@click.option("--label", metavar="COL", help="A column of DATA that is not a feature.")
@columns_option
@scale_option("standard")
@pca_option
@click.option("--algorithm", metavar="NAME[:OPTIONS]", help="What would run.  [default: k-means]")
@click.option("-k", type=_COUNT, help="The number of clusters or of neighbours.")
@click.option("--queries", type=_COUNT, help="Size one search for this many rows instead.")
@click.option("--references", type=_COUNT, help="Size one search among this many rows instead.")
@click.option("--device", metavar="NAME", help="Compile for a fake backend, such as fake_manila.")
@click.option("--show", type=_COUNT, default=1, help="Which circuit of the table.  [default: 1]")
@click.option("--qasm", is_flag=True, help="Print the circuit alone, as OpenQASM 3.")
@click.option("--out", metavar="FILE", help="Write the circuit: .txt, .qasm, .png, .svg or .pdf.")
@part_options_without("executor")
@json_option
@reading_options
def circuit_command(
    parts: Parts,
    device: str | None,
    show: int,
    qasm: bool,
    out: str | None,
    as_json: bool,
    **request: Any,
) -> None:
    """Show the circuits that a run would use, and their sizes.

    They come from a dry run of the algorithm on DATA, with one iteration if it iterates. Without
    DATA, they are those of a search among three random rows of three features for four others.
    """
    if qasm and as_json:
        raise InputError("give --qasm or --json, not both; --out FILE.qasm goes with either")
    form = Path(out or "").suffix.lower().removeprefix(".")
    if out is not None and form not in _FORMS:
        raise InputError(f"--out takes a file that ends in .{', .'.join(_FORMS)}, not {out!r}")
    create("executor", "aer")  # says what to install, before the imports below can fail
    from qk_qiskit.commands.request import Request
    from qk_qiskit.drawing import bound, render
    from qk_qiskit.translation import fake_backend

    backend = None if device is None else fake_backend(device)
    parts, subject, found = Request(**request).circuits(
        attrs.evolve(parts, seed=parts.seed or 0), out
    )
    if show > len(found):
        problem = f"--show takes a number from 1 to {len(found)}, not {show}"
        raise InputError(problem if found else "this combination runs no circuits")
    chosen = found[show - 1]
    if out is not None:
        write_atomically(out, render(bound(chosen, backend), form))
    if qasm:
        click.echo(render(bound(chosen, backend), "qasm"), nl=False)
        return
    table = [_sizes(entry, backend) for entry in found]
    if as_json:
        document = parts.document(Cost())
        del document["cost"], document["components"]["executor"]
        print_json(document | {"device": device, "circuits": table})
        return
    _print_sizes(table, device)
    click.echo(f"\nThese are the circuits of {subject}.")
    if out is None:
        _draw(f"Circuit {show}", bound(chosen))
        if table[show - 1]["compiled"]:
            _draw(f"Circuit {show} on {device}", bound(chosen, backend))


def _sizes(entry: "Listed", backend: Any) -> dict[str, Any]:
    from qk_qiskit.listing import Size

    compiled = backend and Size.on(entry.structure, backend)
    about = {"purposes": entry.purposes, "runs": entry.circuits}
    sizes = attrs.asdict(Size.uncoupled(entry.structure))
    sizes["two_qubit_gates"] = entry.two_qubit_gates
    return about | sizes | {"compiled": compiled and attrs.asdict(compiled)}


def _draw(title: str, circuit: Any) -> None:
    from qk_qiskit.drawing import MOST_DRAWN, render

    if len(circuit) > MOST_DRAWN:
        click.echo(f"\n{title} has {len(circuit):,} gates, too many to draw; use --qasm.")
    else:
        click.echo(f"\n{title}:\n{render(circuit, 'txt')!s}", nl=False)


def _print_sizes(table: list[dict[str, Any]], device: str | None) -> None:
    keys = ("qubits", "depth", "two_qubit_gates")
    lines: list[list[str]] = []
    for number, entry in enumerate(table, 1):
        title = f"{number}  {', '.join(entry['purposes'])}"
        lines.append([title, *(f"{entry[key]:,}" for key in ("runs", *keys))])
        if entry["compiled"]:
            lines.append([f"   on {device}", "", *(f"{entry['compiled'][key]:,}" for key in keys)])
        elif device:
            lines.append([f"   does not fit {device}", "", "", "", ""])
    print_table(["Circuit", "most runs", "qubits", "depth", "two-qubit gates"], lines)
