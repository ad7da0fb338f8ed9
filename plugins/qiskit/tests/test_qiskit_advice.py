"""Each test follows the advice of a message, and sees that the cause is gone."""

from pathlib import Path

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qkcore
from qk_qiskit import AerExecutor, QiskitExecutor, fake_backend
from qkcore import Circuit, Gate, InputError, QkWarning

pytestmark = pytest.mark.filterwarnings("error::qkcore.QkWarning")


def wide_circuit(qubits):
    chain = [Gate("x", qubit + 1, controls=qubit) for qubit in range(qubits - 1)]
    return Circuit(qubits, [Gate("h", 0), *chain], (0,))


def run(executor, shots=64, qubits=3):
    shots = None if shots is None else np.array([shots])
    executor = qkcore.create("executor", executor)
    return executor.run(wide_circuit(qubits), shots, np.random.default_rng(0))


def test_exact_mode_runs_where_its_refusal_says():
    with pytest.raises(InputError, match="give a number of shots, or use executor numpy"):
        run("qiskit", None)
    with pytest.raises(InputError, match=r"method=density_matrix.*give a number of shots"):
        run("aer:depolarizing=0.1,method=statevector", None)
    assert run("qiskit").sum() == run("aer:depolarizing=0.1,method=statevector").sum() == 64
    for advised in ("numpy", "aer", "aer:depolarizing=0.1,method=density_matrix"):
        assert run(advised, None).sum() == pytest.approx(1)


def test_the_device_that_is_advised_takes_the_circuit():
    with pytest.raises(InputError, match="did you mean 'fake_manila'"):
        run("aer:noise=ibmq_manila")
    assert run("aer:noise=fake_manila").sum() == 64
    with pytest.raises(InputError, match="use a larger device"):
        run("aer:noise=fake_manila", qubits=6)
    assert run("aer:noise=fake_nairobi", qubits=6).sum() == 64


def test_a_noise_model_runs_once_it_has_the_advised_gates():
    model = NoiseModel(basis_gates=["cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    with pytest.raises(InputError, match="add_basis_gates"):
        run(AerExecutor(noise=model))
    model.add_basis_gates(["rz", "sx"])
    assert run(AerExecutor(noise=model)).sum() == 64


def test_the_backend_itself_has_noise_for_every_gate():
    backend, rng = fake_backend("fake_manila"), np.random.default_rng(0)
    far_apart = Circuit(5, [Gate("h", 0), Gate("x", 4, controls=0)], (0, 4))
    with pytest.warns(QkWarning, match="give the backend itself as noise"):
        AerExecutor(noise=NoiseModel.from_backend(backend)).run(far_apart, None, rng)
    AerExecutor(noise=backend).run(far_apart, None, rng)


def test_a_run_goes_on_with_a_higher_limit_or_another_journal(tmp_path):
    journal = tmp_path / "jobs.sqlite"
    with pytest.raises(InputError, match="raise it and run again"):
        run(QiskitExecutor(journal=journal, max_qpu_seconds=0))
    assert run(QiskitExecutor(journal=journal, max_qpu_seconds=60)).sum() == 64
    journal.write_bytes(b"damaged" * 100)
    with pytest.raises(InputError, match="name another with journal=FILE"):
        run(QiskitExecutor(journal=journal))
    assert run(QiskitExecutor(journal=tmp_path / "another.sqlite")).sum() == 64


def test_adding_fresh_runs_a_replayed_run_anew(tmp_path):
    def in_session(more=""):
        executor = qkcore.create("executor", f"qiskit:journal={tmp_path / 'jobs'}{more}")
        with executor.session("key", 0):
            run(executor)

    in_session()
    with pytest.warns(QkWarning, match="adding the executor's option fresh=true"):
        in_session()
    in_session(",fresh=true")
    with pytest.raises(InputError, match=r"needs `with executor.session\(key\)`"):
        run(QiskitExecutor(journal=tmp_path / "jobs", fresh=True))


def test_a_circuit_that_is_too_long_to_draw_is_written_as_advised(qk, monkeypatch):
    monkeypatch.setattr("qk_qiskit.drawing.MOST_DRAWN", 2)
    assert "--out FILE.qasm" in qk.refusal("circuit --json --out circuit.txt")
    qk.ok("circuit --json --out circuit.qasm")
    assert Path("circuit.qasm").read_text().startswith("OPENQASM 3")
