"""`qk compare` with real processes, some of which are killed."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import qkcore
from qk_compare.processes import spread
from qkcore.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")

# The executor `trap` is `numpy`, but it dies once or hangs at a seed for which it finds a file.
TRAP = """
import os, pathlib, signal, time
import attrs, qkcore
from qk_basics import NumpyExecutor

@attrs.frozen
class Trap(qkcore.Executor):
    name = "trap"

    def run(self, circuit, shots, rng):
        seed = rng.bit_generator.seed_seq.entropy
        if (die := pathlib.Path(f"die-{seed}")).exists():
            die.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        if pathlib.Path(f"hang-{seed}").exists():
            pathlib.Path(f"hanging-{os.getpid()}").touch()
            time.sleep(300)
        return NumpyExecutor().run(circuit, shots, rng)

@qkcore.hookimpl
def qkcore_components():
    return [Trap]
"""
GRID = "compare iris --min-finder race --shots 12 --seeds 6 --max-iter 2 --executor trap".split()  # noqa: SIM905


@pytest.fixture
def trap(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("qk_trap.py").write_text(TRAP)
    (info := Path("qk_trap-1.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: qk-trap\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[qkcore]\ntrap = qk_trap\n")
    monkeypatch.syspath_prepend(tmp_path)
    qkcore.registry.cache_clear()
    yield
    qkcore.registry.cache_clear()
    sys.modules.pop("qk_trap", None)


def qk(*words):
    result = CliRunner().invoke(main, [*GRID, *words])
    assert result.exit_code == 0, result.output
    return result


def until(holds):
    deadline = time.monotonic() + 240
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_two_workers_give_the_results_of_none_though_one_is_killed(trap):
    alone = qk("--json", "--store", "alone").stdout
    Path("die-3").touch()
    assert qk("--json", "--jobs", "2").stdout == alone
    assert not Path("die-3").exists()


@pytest.mark.slow
def test_a_killed_run_takes_its_workers_along_and_continues_to_the_same_table(trap):
    unbroken = qk("--store", "unbroken").stdout
    for seed in 3, 4:
        Path(f"hang-{seed}").touch()
    command = [sys.executable, "-c", "from qkcore.cli import main; main()", *GRID, "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        try:
            until(lambda: len(list(Path().glob("hanging-*"))) == 2 or run.poll() is not None)
        finally:
            run.kill()
        # The workers share its output, so that ends only when they have gone too.
        output, _ = run.communicate(timeout=60)
    assert run.returncode == -signal.SIGKILL, output
    for seed in 3, 4:
        Path(f"hang-{seed}").unlink()
    resumed = qk()
    assert "cells to run: 3; found in .qk-compare: 3" in resumed.stderr
    assert resumed.stdout == unbroken


def test_an_item_that_kills_every_worker_fails_alone():
    outcomes = dict(spread(signal.raise_signal, [signal.SIGKILL, signal.SIGCONT], jobs=1))
    assert "every worker that ran it died" in str(outcomes[0])
    assert outcomes[1] is None
