import numpy as np
import pytest

import qkcore
from qk_basics import NumpyExecutor
from qk_lab import Parts
from qk_lab.runs.depth import depth
from qk_lab.runs.forecast import forecast
from qkcore import Circuit, Gate, Load, Lookup, Repeat, Rotate

RUNS = [
    "cluster iris --max-iter 3",
    "cluster iris -k 2..3 --max-iter 2 --n-init 2 --init q-means++ --shots 50",
    "cluster blobs3 -k 2 --distance hadamard:layout=block,calibrate=64",
    "cluster iris --total-shots 30000 --n-init 2 --init q-means++",
    "classify iris --folds 2 --shots 100",
    "classify iris --folds 2 --shots 4000 --cells auto",
    "classify iris --folds 2 --shots exact",
]


@pytest.mark.slow
@pytest.mark.parametrize("line", RUNS)
def test_a_dry_run_executes_nothing_and_bounds_the_real_run(qk, executed, line):
    bounds = qk.json(f"{line} --dry-run")["dry_run"]
    assert not executed
    cost = qk.json(f"{line} --seed 0")["cost"]
    assert 0 < len(executed) <= bounds["jobs"]
    assert cost["circuits"] <= bounds["circuits"]
    assert cost["shots"] <= bounds["shots"]
    assert cost["qubits"] == bounds["qubits"]


def test_the_bounds_are_exact_where_nothing_adapts(qk):
    line = "cluster iris --columns 1,3,4 --max-iter 2 --min-finder argmin --shots 300 --dry-run"
    assert qk.json(line)["dry_run"] == {
        "circuits": 3 * 450,
        "shots": 3 * 45_000,
        "jobs": 3,
        "qpu_seconds": pytest.approx(3 * (2 + 45_000 * 0.35e-3)),
        "qubits": 3,
        "depth": 12,
        "two_qubit_gates": qk.json(line.removesuffix("--dry-run") + "--tol 0 --seed 1")["cost"][
            "two_qubit_gates"
        ],
    }
    assert "Nothing was executed" in qk.ok(line).stdout


def test_depth_counts_a_repeat_without_listing_it():
    block = Repeat([Gate("h", 0), Gate("h", 1), Gate("x", 0, controls=1)], 10**9)
    circuit = Circuit(2, [Gate("h", 0), block], 0)
    bounds = forecast(Parts(), lambda parts: parts.pipeline().runner.run(circuit, 1))
    assert bounds.depth == 1 + 2 * 10**9


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["cluster iris --max-iter 2 --shots 3072", "classify iris --shots 122880"]
)
def test_a_run_that_may_pass_the_qpu_limit_never_starts(qk, executed, monkeypatch, line):
    needed = qk.json(f"{line} --dry-run")["dry_run"]["qpu_seconds"]
    simulator = type(qkcore.create("executor", "numpy"))
    monkeypatch.setattr(simulator, "qpu_limit", needed - 1)
    assert "past the limit" in qk.refusal(line)
    assert not executed
    monkeypatch.setattr(simulator, "qpu_limit", needed + 1)
    qk.ok(line)


def test_a_comparison_is_bounded_by_its_cells_still_to_run(qk, executed, tmp_path):
    grid = "compare blobs3 --encoder amplitude --shots 40 --max-iter 2"
    one = qk.json("cluster blobs3 -k 2 --encoder amplitude --shots 40 --max-iter 2 --dry-run")
    assert qk.json(f"{grid} --seeds 3 --dry-run")["dry_run"]["shots"] == 3 * one["dry_run"]["shots"]
    assert not executed
    assert not list(tmp_path.iterdir())
    qk.ok(f"{grid} --seeds 2")
    assert qk.json(f"{grid} --seeds 3 --dry-run")["dry_run"]["shots"] == one["dry_run"]["shots"]


@pytest.mark.parametrize("seed", range(30))
def test_depth_is_that_of_the_lowered_gates(seed):
    rng = np.random.default_rng(seed)
    steps = []
    for _ in range(5):
        first, second, *others = rng.permutation(7).tolist()
        address = others[: rng.integers(4)]
        controls = {"controls": others[3 : rng.integers(3, 5)]}
        controls["open_controls"] = others[4 : rng.integers(4, 6)]
        choices = [
            Repeat([Gate("h", first)], int(rng.integers(40))),
            Rotate(first, [0.3], address, **controls),
            Load((first, second), [0.6, 0, 0.8], address, **controls),
            Lookup((first, second), [2], address, **controls),
        ]
        steps.append(choices[rng.integers(4)])
    assert depth(steps) == depth(Circuit(7, steps, 0).lowered().operations)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["classify", "cluster -k 400 --max-iter 1 --init random"])
def test_a_large_table_is_bounded_from_a_sample_of_its_rows(qk, groups, monkeypatch, line):
    groups(each=500)
    priced = []
    monkeypatch.setattr(
        NumpyExecutor, "forecast", lambda _, circuit, shots: priced.append(circuit.batch) or {}
    )
    line += " data.csv --label kind --min-finder argmin --shots 2400"
    bounds = qk.json(f"{line} --dry-run")["dry_run"]
    cost = qk.json(line)["cost"]
    assert sum(priced) < cost["circuits"] / 2
    assert cost["shots"] <= bounds["shots"] < 1.5 * cost["shots"]
    assert cost["circuits"] <= bounds["circuits"] < 1.5 * cost["circuits"]


def test_one_step_is_an_iteration_or_a_fold(qk):
    line = "iris --min-finder argmin --shots 600 --dry-run"
    assert qk.json(f"cluster {line}")["dry_run_step"]["shots"] == 150 * 600
    assert qk.json(f"classify {line}")["dry_run_step"]["shots"] == 30 * 600


def test_a_dry_run_refuses_exact_mode_where_the_run_would(qk, tmp_path):
    pytest.importorskip("qk_ibm")
    pytest.importorskip("qiskit_ibm_runtime")
    model = tmp_path / "blobs.model"
    qk.ok(f"cluster blobs3 -k 2 --seed 0 --save {model}")
    for line in ("cluster blobs3 -k 2", f"predict {model} blobs3"):
        flags = "--shots exact --executor ibm:backend=fake_manila --dry-run"
        assert "no exact mode" in qk.refusal(f"{line} {flags}")
