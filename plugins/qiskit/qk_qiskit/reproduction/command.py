"""`qk reproduce noise`."""

from collections.abc import Sequence
from typing import Any

import click
from attrs import evolve

from qk_lab import (
    Figure,
    FigureTable,
    Series,
    json_option,
    print_json,
    print_notices,
    series_options,
    track,
)
from qk_qiskit.executor import AerExecutor
from qk_qiskit.reproduction import published
from qkcore import InputError, registry

_DATA = ("iris", "wine", "blobs3")
_PRESETS = ("poggiali-pair", "poggiali-row")
_RUNS = ("ideal", "noisy", "calibrated")


@click.command("noise", context_settings={"show_default": True})
@click.option(
    "--data", type=click.Choice(_DATA), multiple=True, help="Only this data set; may be repeated."
)
@click.option("--device", metavar="NAME", default="fake_manila", help="A fake backend.")
@click.option("--calibrate", type=click.IntRange(1), default=4096, help="Shots a known answer.")
@click.option("--flip-flop", is_flag=True, help="Build the paper's circuits gate for gate. Slow.")
@series_options(1, executor=False)
@json_option
def noise_command(
    data: tuple[str, ...],
    device: str,
    calibrate: int,
    flip_flop: bool,
    series: Series,
    as_json: bool,
) -> None:
    """Poggiali et al.'s circuits beside ours, under one device's noise."""
    executor = AerExecutor(noise=device)  # a missing SDK or a misspelt device is refused at once
    from qk_qiskit.reproduction.experiments import Study

    presets: list[str | None] = [None]
    for name in _PRESETS:
        try:
            presets.append(registry().find("preset", name).name)
        except InputError as error:
            print_notices([f"skipped: {error}"])
    tasks = [(name, preset) for name in dict.fromkeys(data or _DATA) for preset in presets]
    series = evolve(series, parts=evolve(series.parts, executor=executor))
    with series.session("noise") as series:
        study = Study(device=device, calibrate=calibrate, seeds=series.seeds, flip_flop=flip_flop)
        results = [study.compare(*task) for task in track(tasks, "Simulating")]
    if as_json:
        settings = {"device": device, "calibrate": calibrate, "flip_flop": flip_flop}
        print_json(series.document(study.cost) | settings | {"results": results})
    else:
        series.show([_table(results, device)], study.cost)


def _table(results: Sequence[dict[str, Any]], device: str) -> FigureTable:
    notes = ["Nearest is Euclidean for the default, and on the sphere for the paper's methods."]
    if any((result["data"], result["method"]) in published.SIMILARITY for result in results):
        notes.append("The published noisy figures are from a real device, and ours are simulated.")
    for result in results:
        title = f"{result['method']} on {result['data']}"
        if result["compiled"] is None:
            notes.append(f"{title} needs {result['qubits']} qubits, and does not fit {device}.")
        elif result["calibrated"] is None:
            notes.append(f"{title} reads joint counts, which cannot be calibrated.")
    return FigureTable(
        f"Labels that were the exactly nearest centroid, %, under the noise of {device}",
        ["", "qubits", "two-qubit gates", "compiled", *_RUNS],
        list(map(_row, results)),
        notes,
    )


def _row(result: dict[str, Any]) -> list[object]:
    stated = published.SIMILARITY.get((result["data"], result["method"]), {})

    def similarity(run: str) -> Figure | None:
        if result[run] is None:
            return None
        return Figure([100 * share for share in result[run]["similarity"]], stated.get(run), ".1f")

    compiled = result["compiled"] and result["compiled"]["two_qubit_gates"]
    sizes = result["qubits"], result["two_qubit_gates"], compiled
    return [f"{result['data']}: {result['method']}", *sizes, *map(similarity, _RUNS)]
