"""`qk resources`."""

from typing import Any

import attrs
import click

import qk_lab
import qk_learn
from qk_lab import Parts, Reading, Scale
from qkcore import Cost

_ASSUMPTIONS = (
    "No circuit was run. One step assigns every row and updates the centroids, and no search in it "
    "ends early. The machine has 50 ns gates that fail once in 1,000, under the surface code, and "
    "each shot may fail once in 1,000. Shots run one after another, and so do rotations, each made "
    "of T gates. Physical qubits include the factories of T states. With loading free, every table "
    "of data costs no gates, time or qubits, which is better than any QRAM could be."
)
_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}


@click.command("resources", context_settings={"show_default": True})
@click.argument("source", metavar="DATA")
@click.option("-k", type=click.IntRange(1), default=3, help="The number of clusters.")
@click.option("--label", metavar="COL", help="A column of classes, to leave out.")
@qk_lab.columns_option
@qk_lab.scale_option("standard")
@qk_lab.pca_option
@click.option("--update", metavar="NAME[:OPTIONS]", help="The centroid update.  [default: mean]")
@qk_lab.part_options_without("executor", "seed")
@qk_lab.json_option
@qk_lab.reading_options
def resources_command(
    source: str,
    k: int,
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    pca: int | None,
    update: str | None,
    parts: Parts,
    as_json: bool,
    reading: Reading,
) -> None:
    """Estimate what one k-means step on DATA would take on a fault-tolerant computer.

    It runs no circuit, so it serves sizes that cannot be simulated.
    """
    from qk_resources.physical import MODEL, bill
    from qk_resources.rehearsal import rehearse

    data = qk_lab.load(source, label=label, columns=columns, reading=reading)
    qk_lab.print_notices(data.notices)
    algorithm = qk_lab.choose_algorithm("cluster", None, {"k": k})
    study = qk_lab.ClusterStudy(data=data, algorithm=algorithm, scale=scale, pca=pca)
    study.check(parts)
    pipeline = parts.pipeline()
    mover = qk_learn.update_for(pipeline, update or pipeline.settings.get("update", "mean"))
    rows = study.transformer(parts).fit_transform(data.features)
    notes = rehearse(rows, k, parts, mover)

    components = parts.document(Cost(), mover)["components"]
    del components["executor"]
    document = {
        "format": qk_lab.FORMAT,
        "components": components,
        "rows": len(rows),
        "features": rows.shape[1],
        "k": k,
        "scale": study.scaling(parts),
        "shots": notes.shots,
        "two_qubit_gates": notes.two_qubit_gates,
        **attrs.asdict(bill(notes.as_built)),
        "free_loading": attrs.asdict(bill(notes.free_loading)),
        "model": MODEL,
        "assumptions": _ASSUMPTIONS,
    }
    qk_lab.print_result(document, as_json, lambda: _summarise(data.name, document))


def _summarise(name: str, found: dict[str, Any]) -> None:
    shape = f"{found['rows']:,} rows, {found['features']:,} features, k = {found['k']}"
    click.echo(f"One k-means step on {qk_lab.plain(name)}: {shape}, {found['scale']} scaling")
    names = (part["name"] for kind, part in found["components"].items() if kind != "preset")
    click.echo(f"Method: {' + '.join(names)}")
    if not found["shots"]:
        click.echo("This method runs no circuit, so it needs no quantum computer.")
        return
    gates = _count(found["two_qubit_gates"])
    click.echo(f"At most {_count(found['shots'])} shots, with {gates} two-qubit gates\n")
    bills = found, found["free_loading"]
    lines = [
        ["Logical qubits", *(_count(each["logical_qubits"]) for each in bills)],
        ["Physical qubits", *(_count(each["physical_qubits"]) for each in bills)],
        ["T gates", *(_count(each["t_gates"]) for each in bills)],
        ["Time", *(duration(each["seconds"]) for each in bills)],
    ]
    qk_lab.print_table(["", "loading as built", "loading free"], lines)
    click.echo(f"\n{click.wrap_text(_ASSUMPTIONS)}")


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**9 else f"{number:.2e}"


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two or more."""
    for unit, length in _UNITS.items():
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{_rounded(seconds)} seconds"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"
