"""`qk resources`."""

from typing import Any

import attrs
import click

import qk_lab
from qk_lab import Parts, Reading, Scale
from qkcore import Cost, create, options_of

_ASSUMPTIONS = (
    "No circuit was run, and no search in the step ends early. "
    "The machine has 50 ns gates that fail once in 1,000, under the surface code, and "
    "each shot may fail once in 1,000. Shots run one after another, and so do rotations, each made "
    "of T gates. Physical qubits include the factories of T states. With loading free, every table "
    "of data costs no gates, time or qubits, which is better than any QRAM could be."
)
_STEPS = {
    "iteration": "assigns every row and updates the centroids",
    "fold": "fits and predicts the largest fold",
    "fit": "is the whole fit",
}
_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}


@click.command("resources", context_settings={"show_default": True})
@click.argument("source", metavar="DATA")
@click.option("--algorithm", metavar="NAME[:OPTIONS]", help="What would run.  [default: k-means]")
@click.option("-k", type=click.IntRange(1), help="The number of clusters or of neighbours.")
@click.option("--label", metavar="COL", help="The column to predict, or to leave out.")
@qk_lab.columns_option
@qk_lab.scale_option("standard")
@qk_lab.pca_option
@click.option("--update", metavar="NAME[:OPTIONS]", help="The centroid update.  [default: mean]")
@qk_lab.part_options_without("executor", "seed")
@qk_lab.json_option
@qk_lab.reading_options
def resources_command(
    source: str,
    algorithm: str | None,
    k: int | None,
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    pca: int | None,
    update: str | None,
    parts: Parts,
    as_json: bool,
    reading: Reading,
) -> None:
    """Estimate what one step on DATA would take on a fault-tolerant computer.

    A step is an iteration of k-means, a fold of a classifier or regressor, or else the whole fit.
    No circuit runs, so it serves sizes that cannot be simulated.
    """
    from qk_resources.physical import MODEL, bill
    from qk_resources.step import one_step, shots_by_circuit

    task = create("algorithm", algorithm or "k-means").task
    chosen = qk_lab.choose_algorithm(task, algorithm, {"k": k, "update": update})
    parts = qk_lab.complete_parts(parts, chosen)
    holds: Any = {"classify": "classes", "regress": "numbers"}.get(task)
    data = qk_lab.load(source, label=label, columns=columns, reading=reading, expect=holds)
    qk_lab.print_notices(data.notices)
    study = qk_lab.study_of(chosen, data, scale=scale, pca=pca)
    unit, trace = one_step(study, parts)
    forecast = qk_lab.Forecast.of(trace)

    movers = []
    if "update" in options_of(chosen):
        movers.append(
            create("update", chosen.update or parts.pipeline().settings.get("update", "mean"))
        )
    components = parts.document(Cost(), *movers, chosen)["components"]
    del components["executor"]
    document = {
        "format": qk_lab.FORMAT,
        "components": components,
        "rows": len(data.features),
        "features": pca or data.features.shape[1],
        "k": study.k,
        "scale": study.scaling(parts),
        "step": unit,
        "shots": forecast.shots,
        "two_qubit_gates": forecast.two_qubit_gates,
        **attrs.asdict(bill(shots_by_circuit(trace, free_loading=False))),
        "free_loading": attrs.asdict(bill(shots_by_circuit(trace, free_loading=True))),
        "model": MODEL,
        "assumptions": f"One step {_STEPS[unit]}. {_ASSUMPTIONS}",
    }
    qk_lab.print_result(document, as_json, lambda: _summarise(chosen.title, data.name, document))


def _summarise(title: str, name: str, found: dict[str, Any]) -> None:
    shape = f"{found['rows']:,} rows, {found['features']:,} features"
    shape += "" if found["k"] is None else f", k = {found['k']}"
    click.echo(qk_lab.plain(f"One {title} step on {name}: {shape}, {found['scale']} scaling"))
    parts = found["components"].items()
    names = (part["name"] for kind, part in parts if kind not in ("preset", "algorithm"))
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
    click.echo(f"\n{click.wrap_text(found['assumptions'])}")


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
