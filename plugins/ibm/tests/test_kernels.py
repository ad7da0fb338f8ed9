"""A kernel algorithm on the stand-in: priced first, killed, then resumed."""

import json

import pytest
from click.testing import CliRunner

from qkcore.cli import main

pytest.importorskip("qk_kernels")


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["inversion", "projected"])
def test_a_killed_svm_resumes_and_pays_for_no_job_twice(server, spawn, groups, query, distance):
    groups(classes=("x", "y"), each=4)
    command = [
        *("classify", "data.csv", "--label", "kind", "--folds", "2", "--json"),
        *("--algorithm", "svm", "--distance", distance),
        *("--executor", "ibm:poll=0.01,max_qpu_seconds=500"),
    ]
    price = json.loads(CliRunner().invoke(main, [*command, "--dry-run"]).stdout)["dry_run"]
    assert not server.jobs

    server.hold_from = 2  # the second fold's training matrix
    killed = spawn("from qkcore.cli import main; main()", *command)
    assert server.holding.wait(180), killed.communicate(timeout=1)
    killed.kill()
    killed.wait()
    assert query("SELECT state FROM jobs") == [("done",), ("done",), ("submitted",)]

    server.hold_from = None
    resumed = CliRunner().invoke(main, command)
    document = json.loads(resumed.stdout)
    assert len(server.jobs) == price["jobs"] == 4
    assert sum(job["circuits"] for job in server.jobs) == price["circuits"]
    assert document["cost"]["shots"] == price["shots"]
    assert document["accuracy"] == 1
