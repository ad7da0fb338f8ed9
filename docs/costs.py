"""Print the table of presets in docs/costs.md: `python docs/costs.py`."""

import json
from statistics import fmean

from click.testing import CliRunner

import qkcore
from qk_resources.command import duration
from qkcore.cli import main

DATA = ["iris", "-k", "3"]
SEEDS = range(3)
HEADER = [
    "Preset", "Agreement, %", "V-measure", "Shots", "Two-qubit gates", "Logical qubits",
    "Physical qubits", "T gates", "Time", "T gates, loading free", "Time, loading free",
]  # fmt: skip


def qk(*words):
    result = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(result.stderr)
    return json.loads(result.stdout)


def short(count):
    """Two significant digits, with an exponent from a million."""
    if count < 1e6:
        return f"{float(f'{count:.2g}'):,.0f}"
    return f"{count:.1e}".replace("e+0", "e").replace("e+", "e")


def row(name, flags):
    runs = [qk("cluster", *DATA, *flags, "--seed", str(seed)) for seed in SEEDS]
    bill = qk("resources", *DATA, *flags)
    quality = [
        f"{100 * fmean(run['agreement'] for run in runs):.1f}",
        f"{fmean(run['v_measure'] for run in runs):.2f}",
    ]
    costs = [fmean(run["cost"][key] for run in runs) for key in ("shots", "two_qubit_gates")]
    if not bill["shots"]:
        return [name, *quality, *["none"] * (len(HEADER) - 3)]
    free = bill["free_loading"]
    built = [*costs, bill["logical_qubits"], bill["physical_qubits"], bill["t_gates"]]
    times = duration(bill["seconds"]), short(free["t_gates"]), duration(free["seconds"])
    return [name, *quality, *map(short, built), *times]


if __name__ == "__main__":
    presets = sorted(entry.name for entry in qkcore.registry().entries("preset"))
    methods = {"The defaults": []} | {f"`{name}`": ["--preset", name] for name in presets}
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for name, flags in methods.items():
        print(f"| {' | '.join(row(name, flags))} |", flush=True)
