"""A 40-qubit inversion test on a local backend: its answers, its dry run and its journal."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qkcore
from qk_qiskit import QiskitExecutor, read_journal

pytest.importorskip("qk_kernels")

SHOTS = 200
ROWS = np.random.default_rng(0).uniform(-0.1, 0.1, size=(4, 40))
# Without entanglement, each qubit is |+⟩ turned by 2x, so two overlap by cos²(x − y).
FIDELITIES = (np.cos(ROWS[:, None] - ROWS) ** 2).prod(axis=2)


class Interrupted(AerSimulator):
    def __init__(self, after=np.inf):
        super().__init__(method="matrix_product_state")
        self.jobs, self.after = 0, after

    def run(self, *arguments, **options):
        if self.jobs >= self.after:
            raise KeyboardInterrupt
        self.jobs += 1
        return super().run(*arguments, **options)


def measured(backend):
    executor = QiskitExecutor(backend, journal="jobs.sqlite", max_circuits=2)
    with executor.session("wide") as seed:
        pipeline = qkcore.Pipeline("zz:entanglement=none,reps=1", "inversion", None, executor, seed)
        return pipeline.pairwise(ROWS, len(ROWS) * SHOTS).squared


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
def test_it_gives_the_true_fidelities_and_resumes_with_no_job_paid_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        measured(Interrupted(after=2))
    found = measured(resumed := Interrupted())
    assert resumed.jobs == 1
    errors = np.sqrt(FIDELITIES * (1 - FIDELITIES) / SHOTS)
    assert (abs(1 - found - FIDELITIES) <= 4 * errors).all()
    np.testing.assert_array_equal(measured(Interrupted(after=0)), found)
    stored = read_journal("jobs.sqlite")
    assert [job.outcomes.totals().tolist() for job in stored] == [[SHOTS] * 2] * 3
    with pytest.raises(qkcore.InputError, match="2\\^40 outcomes"):
        _ = stored[0].counts
    with closing(sqlite3.connect("jobs.sqlite")) as journal:
        assert journal.execute("SELECT count(*) FROM calls").fetchone() == (1,)


def test_the_svm_runs_within_its_dry_run(qk):
    lines = [",".join([*map(str, row), "pq"[place % 2]]) for place, row in enumerate(ROWS)]
    Path("wide.csv").write_text("\n".join([",".join(f"x{n}" for n in range(41)), *lines]))
    Path("wide_device.py").write_text(
        "from qiskit_aer import AerSimulator\ndevice = AerSimulator(method='matrix_product_state')"
    )
    flags = "wide.csv --label x40 --algorithm svm --encoder zz:entanglement=linear,reps=1"
    line = f"classify {flags} --folds 2 --shots 40 --executor qiskit:backend=wide_device.device"
    bounds, cost = qk.json(f"{line} --dry-run")["dry_run"], qk.json(line)["cost"]
    assert (cost["qubits"], cost["shots"]) == (40, bounds["shots"])
    assert bounds["jobs"] < cost["circuits"]


def test_its_circuit_can_be_listed(qk):
    np.save("wide.npy", ROWS)
    found = qk.json("circuit wide.npy -k 2 --algorithm spectral --encoder zz:entanglement=linear")
    assert [(each["qubits"], each["runs"]) for each in found["circuits"]] == [(40, 6)]
