"""Runs that the release 2574b9c journalled: budgeted fits, and kernels that it sent in parts."""

import json
import lzma
import shutil
from pathlib import Path

import numpy as np
import pytest

from qk_ibm import IBMExecutor
from qk_qiskit import read_journal

SAMPLE = Path(__file__).parent / "2574b9c"
RESULTS = json.loads((SAMPLE / "results.json").read_text())
JOBS = 14

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")


@pytest.fixture(autouse=True)
def old_journal(offline):
    shutil.copytree(SAMPLE, ".", dirs_exist_ok=True)
    Path("old.sqlite").write_bytes(lzma.decompress(Path("batches.sqlite.xz").read_bytes()))


@pytest.mark.parametrize("line", RESULTS)
def test_a_command_replays_with_no_new_job(qk, line):
    if "kernel" in line:
        pytest.importorskip("qk_kernels")
    found = qk.json(f"{line} --executor ibm:backend=ideal,journal=old.sqlite")
    assert {"labels": found["labels"], "shots": found["cost"]["shots"]} == RESULTS[line]
    assert len(read_journal("old.sqlite")) == JOBS


def test_a_script_without_a_session_pays_nothing_again():
    kernel = pytest.importorskip("qk_kernels").QKernel(
        "zz:entanglement=none,reps=1,bandwidth=0.1",
        shots=208,
        random_state=1,
        executor=IBMExecutor(backend="ideal", journal="old.sqlite"),
    )
    with pytest.warns(match="using jobs|concentrated"):
        gram = kernel.fit_transform(np.loadtxt("wide.csv", delimiter=",", skiprows=1))
    assert (16 * gram[0]).tolist() == [16, 12, 10, 12, 9, 15, 10, 9, 9, 11, 11, 13, 13]
    assert len(read_journal("old.sqlite")) == JOBS
