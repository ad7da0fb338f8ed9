"""`qk cluster` in real processes, against the stand-in."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from qkcore.cli import main


@pytest.mark.slow
@pytest.mark.filterwarnings("always::qkcore.QkWarning")
def test_a_killed_run_with_no_seed_resumes_and_then_replays(server, spawn, tmp_path, query):
    rows = np.random.default_rng(0).normal(size=(10, 2))
    np.savetxt("rows.csv", rows, delimiter=",", header="a,b", comments="")
    command = "cluster", "rows.csv", "-k", "2", "--max-iter", "2", "--shots", "256", "--json"

    def start(limit):
        executor = f"ibm:poll=0.01,max_qpu_seconds={limit}"
        return spawn("from qkcore.cli import main; main()", *command, "--executor", executor)

    server.hold_from = 3  # among race's rounds
    killed = start(500)
    assert server.holding.wait(180), killed.communicate(timeout=1)
    killed.kill()
    killed.wait()
    assert query("SELECT state FROM jobs") == [("done",)] * 3 + [("submitted",)]

    server.hold_from = None
    output, notices = start(600).communicate(timeout=180)
    assert "resuming a run on ibm_small" in notices
    resumed = json.loads(output)
    assert query("SELECT seed, finished IS NOT NULL FROM runs") == [(str(resumed["seed"]), 1)]
    assert len(server.jobs) == server.requests.count("GET /jobs/ID/results") > 4
    billed = sum(job["circuits"] * job["shots"] for job in server.jobs)
    assert billed == resumed["cost"]["shots"] + resumed["cost"]["extra_shots"]

    server.requests.clear()
    replay = CliRunner().invoke(main, [*command, "--executor", "ibm"])
    assert "replaying" in replay.stderr
    replayed = json.loads(replay.stdout)
    assert resumed["warnings"].pop(0).startswith("resuming a run")
    assert replayed["warnings"].pop(0).startswith("replaying from")
    assert replayed | {"components": resumed["components"]} == resumed
    assert not server.requests
    stored = (tmp_path / ".qkcore" / "journal.sqlite").read_bytes().decode("latin-1")
    assert server.token not in output + notices + replay.output + stored
