from pathlib import Path

import numpy as np
import pytest

import qkcore
from qk_lab import Parts
from qk_learn import update_for
from qk_resources.logical import Logical
from qk_resources.physical import bill
from qkcore import Circuit, Gate, InputError, Load, Lookup, Repeat, Rotate
from qkcore.testing import random_circuit

PRESETS = [entry.name for entry in qkcore.registry().entries("preset")]
ESTIMATION = "--distance amplitude-estimation"
needs_qmeans = pytest.mark.skipif("kerenidis" not in PRESETS, reason="needs qk-qmeans")


def table(tmp_path, rows):
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header="a,b", comments="")
    return "rows.csv"


def test_the_bill_is_the_estimators_for_a_circuit_counted_by_hand(qk, executed):
    found = qk.json("resources iris -k 3")
    from qdk.estimator import LogicalCounts  # after the command, which turned its telemetry off

    # Five amplitudes on three qubits, for each value of the ancilla: 2 + 4 + 8 rotations.
    counts = {"numQubits": 4, "rotationCount": 14, "rotationDepth": 14, "measurementCount": 1}
    one_shot = LogicalCounts(counts).estimate()["physicalCounts"]
    shots = 150 * 3 * 1024
    assert (found["shots"], found["logical_qubits"]) == (shots, 4)
    assert found["t_gates"] == shots * one_shot["breakdown"]["numTstates"] > 14 * shots
    assert found["physical_qubits"] == one_shot["physicalQubits"]
    assert found["seconds"] == pytest.approx(shots * one_shot["runtime"] * 1e-9)
    assert found["free_loading"]["t_gates"] == 0  # the test itself is two H gates
    assert found["free_loading"]["seconds"] < found["seconds"]
    assert not executed


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_a_step_has_the_shots_and_gates_of_a_real_one(qk, tmp_path, preset):
    rows = np.random.default_rng(0).uniform(-0.3, 0.3, size=(9, 2))
    flag = f"--preset {preset}" if preset else "--min-finder argmin"
    found = qk.json(f"resources {table(tmp_path, rows)} --scale none {flag}")
    pipeline = Parts(preset=preset, min_finder=None if preset else "argmin", seed=0).pipeline()
    farthest = np.argsort(-np.linalg.norm(rows - rows.mean(axis=0), axis=1))[:3]
    pipeline.nearest(rows, rows[farthest])
    update = update_for(pipeline, pipeline.settings.get("update", "mean"))
    update.move(rows, np.arange(9) % 3, pipeline, None)
    real = pipeline.cost.shots, pipeline.cost.two_qubit_gates
    if preset == "lefevre":  # its searches end early
        assert real[0] <= found["shots"] < 2 * real[0]
        assert real[1] <= found["two_qubit_gates"]
    else:
        assert (found["shots"], found["two_qubit_gates"]) == real


def test_samples_of_a_large_table_stand_for_all_its_rows(qk):
    found = qk.json("resources blobs -k 200 --min-finder argmin --shots 400")
    assert (found["step"], found["shots"]) == ("iteration", 1500 * 400)


@pytest.mark.slow
@pytest.mark.parametrize("entry", qkcore.registry().entries("algorithm"), ids=lambda it: it.name)
def test_every_algorithm_has_a_bill_for_the_step_of_its_dry_run(qk, executed, entry):
    flags = f"iris --label 4 --columns 1,2 --algorithm {entry.name}"
    if entry.value.task != "regress":
        flags = f"iris --algorithm {entry.name}"
    found = qk.json(f"resources {flags}")
    dry = qk.json(f"{entry.value.task} {flags} --dry-run")
    step = dry["dry_run" if found["step"] == "fit" else "dry_run_step"]
    assert (found["shots"], found["logical_qubits"]) == (step["shots"], step["qubits"])
    assert found["t_gates"] > 0
    assert not executed


@pytest.mark.parametrize("distance", ["inversion", "projected", "swap-test:destructive=true"])
def test_a_circuit_may_measure_any_number_of_qubits(qk, distance):
    pytest.importorskip("qk_kernels")
    flags = f"--algorithm spectral --encoder zz:entanglement=linear --distance {distance}"
    np.save("wide.npy", np.random.default_rng(0).normal(size=(12, 40)))
    assert qk.json(f"resources wide.npy {flags}")["logical_qubits"] == (
        80 if "swap" in distance else 40
    )


@needs_qmeans
def test_it_serves_a_size_that_the_simulator_refuses(qk):
    flags = "wine -k 3 --preset kerenidis:delta=0.02"
    assert "would need 2" in qk.refusal(f"cluster {flags}")
    found = qk.json(f"resources {flags}")
    assert found["t_gates"] > found["free_loading"]["t_gates"] > 10**9
    assert qk.json(f"resources iris {ESTIMATION}:bits=26")["logical_qubits"] == 30


@pytest.mark.parametrize("seed", range(6))
def test_counts_from_the_structure_are_those_of_the_lowered_gates(seed):
    def without_lookups(block):
        for step in block:
            if isinstance(step, Repeat):
                yield Repeat(without_lookups(step.block), step.times, controls=step.controls)
            elif not isinstance(step, Lookup):
                yield step

    circuit = Circuit(6, without_lookups(random_circuit(seed, 6).operations), 0)
    lowered = Logical.of(circuit.lowered(), free_loading=False)
    assert Logical.of(circuit, free_loading=False) == lowered
    assert Logical.of(circuit, free_loading=True).rotations < lowered.rotations


@pytest.mark.parametrize(
    ("step", "rotations", "toffolis", "t_gates", "work_qubits"),
    [
        (Gate("x", 0, controls=1), 0, 0, 0, 0),
        (Gate("z", 0, controls=(1, 2), open_controls=(3, 4)), 0, 3, 0, 2),
        (Gate("swap", (0, 1), controls=2), 0, 1, 0, 0),
        (Gate("h", 0, controls=1), 0, 0, 2, 0),
        (Repeat([Gate("p", 0, 1.0, controls=1)], 10, controls=2), 30, 10, 0, 1),
        (Rotate(0, [1.0, 2.0, 3.0], (1, 2)), 4, 0, 0, 0),
        (Load((0, 1), [0.6, 0.8]), 3, 0, 0, 0),
        (Lookup((0, 1), [3]), 0, 0, 0, 0),
        (Lookup((0, 1), [3, 1, 2], (2, 3)), 2 * 4 + 3, 0, 0, 0),
    ],
)
def test_the_counts_of_single_operations(step, rotations, toffolis, t_gates, work_qubits):
    found = Logical.of(Circuit(5, [step], 0), free_loading=False)
    assert (found.rotations, found.toffolis) == (rotations, toffolis)
    assert (found.t_gates, found.work_qubits) == (t_gates, work_qubits)


def test_a_circuit_too_long_for_the_estimator_is_refused():
    circuit = Circuit(1, [Repeat([Gate("ry", 0, 1.0)], 10**17)], 0)
    with pytest.raises(InputError, match="the estimator can price"):
        bill({Logical.of(circuit, free_loading=False): 1})


def test_the_summary_gives_both_bills_and_the_assumptions(qk):
    text = qk.ok("resources blobs3 -k 2").stdout
    assert all(words in text for words in ("as built", "loading free", "T gates", "surface code"))
    assert "runs no circuit" in qk.ok("resources blobs3 -k 2 --distance classical").stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [("-k 500", "k must be from 1"), ("--shots exact", "give --shots"), ("--shots 2", "2 shots")],
)
def test_refusals(qk, flags, message):
    assert message in qk.refusal(f"resources iris {flags}")


@pytest.mark.skipif(not {"kerenidis", "lefevre"} <= set(PRESETS), reason="needs the method plugins")
@pytest.mark.parametrize(
    ("refused", "hint", "followed"),
    [
        ("iris --shots exact", "give --shots a number", "iris --shots 300"),
        (f"iris {ESTIMATION}:delta=1e-9", "a larger delta", f"iris {ESTIMATION}:delta=0.1"),
    ],
)
def test_following_a_refusals_advice_gives_a_bill(qk, refused, hint, followed):
    assert hint in qk.refusal(f"resources {refused}")
    assert qk.json(f"resources {followed}")["shots"] > 0


@pytest.mark.parametrize("preset", PRESETS)
def test_the_manual_has_each_presets_bill(qk, preset):
    page = (Path(__file__).parents[3] / "docs" / "costs.md").read_text(encoding="utf-8")
    (line,) = (line for line in page.splitlines() if line.startswith(f"| `{preset}` |"))
    printed = line.split("|")[8].strip().replace("none", "0")
    found = qk.json(f"resources iris -k 3 --preset {preset}")
    assert found["t_gates"] == pytest.approx(float(printed), rel=0.05)


def test_the_json_has_the_runs_warnings(qk, tmp_path):
    (tmp_path / "rows.csv").write_text("a,b\n1,2e-20\n2,1e-20\n5,6e-20\n7,5e-20\n")
    (warning,) = qk.json("resources rows.csv -k 2 --scale minmax")["warnings"]
    assert "minmax" in warning
