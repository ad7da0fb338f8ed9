import csv
import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import qkcore
from qkcore.cli import main


class Shell:
    """Runs `qk` lines in this process."""

    def __call__(self, line, stdin=None):
        return CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)

    def ok(self, line, stdin=None):
        result = self(line, stdin)
        assert result.exit_code == 0, result.stderr
        return result

    def json(self, line, stdin=None):
        return json.loads(self.ok(f"{line} --json", stdin).stdout)

    def capped(self, line, gibibytes=2):
        """Runs a line in a new process, whose address space is limited."""
        pytest.importorskip("resource")
        limit = int(gibibytes * 2**30)
        program = (
            f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({limit}, {limit})); "
            "from qkcore.cli import main; main()"
        )
        # Each thread of these libraries reserves address space, and machines differ in cores.
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
        command = [sys.executable, "-c", program, *shlex.split(line)]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)

    def refusal(self, line, stdin=None):
        """The one line that a refused command prints."""
        result = self(line, stdin)
        assert (result.exit_code, result.stdout) == (2, ""), result.output
        (message,) = result.stderr.splitlines()
        assert message.startswith("error: ")
        return message


@pytest.fixture
def qk(tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QK_DEBUG", raising=False)
    return Shell()


@pytest.fixture
def groups(tmp_path):
    """Writes a CSV file of well separated groups, and gives its features and labels."""

    def write(name="data.csv", columns=("a", "b"), classes=("x", "y", "z"), each=10, label="kind"):
        codes = np.arange(each * len(classes)) % len(classes)
        noise = np.random.default_rng(0).normal(size=(len(codes), len(columns)))
        features, labels = (noise + 100 + 12 * codes[:, None]).round(3), np.array(classes)[codes]
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            rows = ([*row, kind] for row, kind in zip(features.tolist(), labels, strict=True))
            csv.writer(file).writerows([[*columns, label], *rows])
        return features, labels

    return write


@pytest.fixture
def executed(monkeypatch):
    """The circuits and shots of each call that reaches the default executor."""
    simulator, calls = type(qkcore.create("executor", "numpy")), []
    run = simulator.run

    def counting(self, circuit, shots, rng):
        calls.append((circuit.batch, 0 if shots is None else int(shots.sum())))
        return run(self, circuit, shots, rng)

    monkeypatch.setattr(simulator, "run", counting)
    return calls
