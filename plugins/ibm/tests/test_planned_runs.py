"""Commands that choose their own shots to fit the limit on QPU time."""

import json

import pytest

IBM = "--executor ibm:backend=ibm_wide,poll=0.001,max_qpu_seconds={limit},journal={journal}"

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "limit"),
    [("classify data.csv -k 1 --folds 2", 14.5), ("cluster data.csv -k 2 --max-iter 3", 11.5)],
)
def test_an_interrupted_run_keeps_its_plan_and_pays_nothing_twice(
    qk, groups, server, monkeypatch, line, limit
):
    groups(classes=("x", "y"), each=5)
    line += " --label kind --seed 1 --json"
    whole = json.loads(qk.ok(f"{line} {IBM.format(limit=limit, journal='whole')}").stdout)
    jobs = len(server.jobs)
    assert whole["plan"]["flags"]["distance"].startswith("hadamard:calibrate")

    def interrupt(seconds):
        raise KeyboardInterrupt

    server.hold_from = jobs + 1
    with monkeypatch.context() as patch:
        patch.setattr("time.sleep", interrupt)
        assert qk(f"{line} {IBM.format(limit=limit, journal='cut')}").exit_code
    assert jobs < len(server.jobs) < 2 * jobs
    server.hold_from = None

    # Under another limit, as after a recalibration, a new plan would have other shots.
    for notice in "resuming", "replaying":
        result = qk.ok(f"{line} {IBM.format(limit=limit + 1, journal='cut')}")
        assert notice in result.stderr
        assert json.loads(result.stdout)["plan"] == whole["plan"]
        assert len(server.jobs) == 2 * jobs
