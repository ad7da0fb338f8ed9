import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from qiskit.quantum_info import Operator

from qkcore import Registry
from qkcore.cli import main


def qk(line, *more):
    return CliRunner().invoke(main, [*line.split(), *map(str, more)])


def test_the_default_circuit_on_the_papers_iris_has_6_two_qubit_gates_and_9_on_manila():
    columns = "sepal_length,petal_length,petal_width"
    result = qk(f"circuit iris --columns {columns} --device fake_manila --json")
    (circuit,) = json.loads(result.stdout)["circuits"]
    assert (circuit["qubits"], circuit["two_qubit_gates"]) == (3, 6)
    assert 6 <= circuit["compiled"]["two_qubit_gates"] <= 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "options", "plugin"),
    [
        ("cluster", "--preset poggiali-block", "qk_ffqram"),
        ("cluster", "-k 5 --pca 2 --distance hadamard:layout=row", "qk_basics"),
        ("classify", "--algorithm k-nn --distance hadamard:layout=row", "qk_basics"),
        ("classify", "--algorithm svm --columns 3,4", "qk_kernels"),
    ],
)
def test_the_sizes_are_those_that_the_run_books(command, options, plugin):
    pytest.importorskip(plugin)
    (circuit,) = json.loads(qk(f"circuit iris {options} --json").stdout)["circuits"]
    cost = json.loads(qk(f"{command} iris {options} --seed 0 --json").stdout)["cost"]
    assert circuit["qubits"] == cost["qubits"]
    assert circuit["two_qubit_gates"] * cost["shots"] == cost["two_qubit_gates"]
    assert ("prediction" in circuit["purposes"]) == (command == "classify")


def test_a_presets_seeding_and_search_are_listed_too():
    pytest.importorskip("qk_grover")
    circuits = json.loads(qk("circuit iris --preset lefevre --json").stdout)["circuits"]
    assert {"seeding", "distances", "minimum"} <= {p for each in circuits for p in each["purposes"]}


def test_text_shows_the_circuit_before_and_after_compiling_and_what_it_is_for():
    output = qk("circuit --device fake_manila --distance hadamard:calibrate=64").stdout
    table, _, drawings = output.partition("Circuit 1:")
    before, after = drawings.split("Circuit 1 on fake_manila:")
    assert "calibration, distances" in table
    assert ("Ry(" in before, "Ry(" in after, "√X" in after) == (True, False, True)


def test_the_table_says_when_a_circuit_does_not_fit():
    assert "does not fit fake_manila" in qk("circuit digits --device fake_manila").stdout


def test_qasm_is_the_same_on_standard_output_and_in_a_file(tmp_path):
    text = qk("circuit --qasm --out", tmp_path / "c.qasm").stdout
    assert text.startswith("OPENQASM 3.0;")
    assert (text.count("\ncx "), "input" in text) == (6, False)
    assert (tmp_path / "c.qasm").read_text() == text


def test_qasm_reads_back_as_a_test_of_the_rows(tmp_path):
    parser = pytest.importorskip("qiskit_qasm3_import")
    (tmp_path / "rows.csv").write_text("x,y\n1,2\n-1,-2\n")
    line = "circuit --qasm --encoder amplitude --queries 1 --references 1"
    circuit = parser.parse(qk(line, tmp_path / "rows.csv").stdout)
    state = Operator(circuit.remove_final_measurements(inplace=False)).data[:, 0]
    assert (abs(state[1::2]) ** 2).sum() == pytest.approx(1, abs=1e-12)  # opposite rows read 1


def test_an_image_is_written(tmp_path):
    assert qk("circuit --out", tmp_path / "c.png").exit_code == 0
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_the_data_is_never_overwritten(tmp_path):
    (data := tmp_path / "rows.txt").write_text("x,y\n1,2\n3,5\n4,4\n")
    assert "would overwrite" in qk("circuit", data, "--out", data).stderr
    assert data.read_text().startswith("x,y")


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("--executor aer", "No such option"),
        ("--distance classical", "runs no circuits"),
        ("iris --queries 2 -k 2", "no --queries"),
        ("iris --algorithm dbscan -k 2", "takes no -k"),
        ("--show 2", "from 1 to 1"),
        ("--out c.doc", "ends in .txt"),
        ("--qasm --json", "not both"),
        ("--columns a", "none was given"),
        ("blobs3 --references 17", "only 16 rows"),
        ("--qasm --device fake_armonk", "3 qubits does not fit fake_armonk"),
    ],
)
def test_bad_requests_are_refused(options, problem):
    result = qk(f"circuit {options}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr


def test_the_noise_study_runs_without_the_papers_presets(monkeypatch):
    monkeypatch.setattr("qk_qiskit.reproduction.command.registry", Registry)
    result = qk("reproduce noise --data blobs3 --seed 0 --json")
    (ours,) = json.loads(result.stdout)["results"]
    assert result.stderr.count("skipped: no preset 'poggiali-") == 2
    assert (ours["method"], ours["compiled"]["two_qubit_gates"]) == ("default", 9)
    assert ours["calibrated"]["agreement"] == [1.0]


@pytest.mark.parametrize("data", ["", "iris --columns 1,2,3"])
def test_the_circuit_never_overwrites_its_feature_map(qk, data):
    pytest.importorskip("qk_swaptest")
    text = "input float a; input float b; input float c; qubit q; U(a, b + c + 1/2, 0) q;"
    (file := Path("map.qasm")).write_text(text)
    line = f"circuit {data} --encoder feature-map:circuit=map.qasm --distance inversion"
    assert "overwrite map.qasm" in qk(f"{line} --out map.qasm").stderr
    assert file.read_text() == text
    assert any("1/2 is 0" in warning for warning in qk.json(line)["warnings"])
