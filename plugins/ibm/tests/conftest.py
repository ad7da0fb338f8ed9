import importlib.util
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from qk_ibm import IBMExecutor
from qkcore import Circuit, Gate
from qkcore.testing import reference_probabilities

HERE = Path(__file__).parent


@cache
def _sibling(name):
    spec = importlib.util.spec_from_file_location(f"qk_ibm_tests_{name}", HERE / f"{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """No address can be reached, and no account, proxy or journal of the user's is seen."""
    monkeypatch.setattr(_sibling("loopback"), "allowed", ())
    for name in list(os.environ):
        if name.startswith(("QISKIT_IBM", "IBM_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    accounts = "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE"
    monkeypatch.setattr(accounts, str(tmp_path / ".qiskit" / "qiskit-ibm.json"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server(offline, monkeypatch):
    """A stand-in for IBM's service: the client's account, and the one address it can reach."""
    with monkeypatch.context() as binding:
        binding.setattr("socket.getfqdn", str)  # http.server would look its own name up
        stand_in = _sibling("stand_in").StandIn()
    monkeypatch.setattr(_sibling("loopback"), "allowed", stand_in.server_address)
    for name, value in stand_in.environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("qk_ibm.account._LEAST_REPLY_SECONDS", 120)  # the machine may be busy
    threading.Thread(target=stand_in.serve_forever, args=(0.01,), daemon=True).start()
    yield stand_in
    stand_in.closing.set()
    stand_in.shutdown()
    stand_in.server_close()


@pytest.fixture
def device(server):
    """Makes executors for the stand-in. A new one knows only the journal, as a new process does."""
    return lambda **options: IBMExecutor(**{"poll": 0.001} | options)


@pytest.fixture
def spawn(server):
    """Starts Python code, with arguments, in a process that can reach only the stand-in."""
    started = []

    def start(*arguments):
        command = [sys.executable, HERE / "loopback.py", str(server.server_port), *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def query(tmp_path):
    def rows(sql, path=tmp_path / ".qkcore" / "journal.sqlite"):
        with closing(sqlite3.connect(path)) as connection, connection:
            return connection.execute(sql).fetchall()

    return rows


@pytest.fixture
def numbered():
    """Makes a batch whose row i always reads i."""

    def circuit(rows):
        bits = max(1, (rows - 1).bit_length())
        flips = [Gate("ry", bit, np.pi * (np.arange(rows) >> bit & 1)) for bit in range(bits)]
        return Circuit(bits, flips, range(bits))

    return circuit


@pytest.fixture
def coins():
    return lambda rows, angle=np.pi / 2: Circuit(1, [Gate("ry", 0, np.full(rows, angle))], 0)


@pytest.fixture
def run():
    def counts(executor, circuit, shots=100, seed=0):
        each = np.broadcast_to(shots, circuit.batch).astype(np.int64)
        return executor.run(circuit, each, np.random.default_rng(seed))

    return counts


@pytest.fixture
def fits():
    """Pearson's test at a level of 1e-4, with each row's rare outcomes pooled."""

    def passes(circuit, counts):
        expected = reference_probabilities(circuit) * counts.sum(axis=1, keepdims=True)
        statistic = freedom = 0
        for seen, due in zip(counts, expected, strict=True):
            rare = due < 5
            rare[np.argmax(due)] = True
            seen, due = (np.append(row[~rare], row[rare].sum()) for row in (seen, due))
            statistic += ((seen - due) ** 2 / due).sum()
            freedom += len(due) - 1
        return not counts[expected < 1e-9].any() and stats.chi2.sf(statistic, freedom) > 1e-4

    return passes
