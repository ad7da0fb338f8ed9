from pathlib import Path

import qkcore
from qk_qiskit import FeatureMap, QiskitExecutor


def test_a_feature_map_declares_its_file(tmp_path):
    (file := tmp_path / "map.qasm").write_text("input float a; qubit q; U(a, 0, 0) q;")
    assert list(FeatureMap(str(file)).input_files()) == [file]
    assert list(FeatureMap().input_files()) == []


def test_every_file_that_a_run_leaves_beside_its_journal_is_declared(tmp_path):
    executor = QiskitExecutor(journal=tmp_path / "jobs.sqlite")
    declared = set(executor.input_files())
    qkcore.Pipeline(executor=executor, seed=0).distances([[1, 2]], [[2, 1]], 16)
    assert {tmp_path / "jobs.sqlite"} <= set(tmp_path.iterdir()) <= declared
    assert tmp_path / "jobs.sqlite-journal" in declared


def test_the_default_journal_is_declared_without_opening_the_backend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("my_device.py").write_text("raise SystemExit('it was imported')")
    declared = set(QiskitExecutor("my_device.backend").input_files())
    assert {tmp_path / ".qkcore" / "journal.sqlite", Path("my_device.py")} <= declared
