"""A journal that the release e9dc560 wrote, under today's commands."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parent / "e9dc560"
RESULTS = json.loads((SAMPLE / "results.json").read_text())
IBM = "--executor ibm:backend=ibm_wide,poll=0.001,max_qpu_seconds=500,journal=old.sqlite"
NEEDS = {"poggiali": "qk_ffqram", "zardini": "qk_euclidean"}

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")


@pytest.fixture(autouse=True)
def old_journal(offline):
    Path("rows.csv").write_text((SAMPLE / "rows.csv").read_text())
    with closing(sqlite3.connect("old.sqlite")) as connection:
        connection.executescript((SAMPLE / "journal.sql").read_text())


@pytest.mark.parametrize("line", RESULTS)
def test_a_run_of_the_release_replays_with_no_new_job(line, qk, server):
    for paper, plugin in NEEDS.items():
        if paper in line:
            pytest.importorskip(plugin)
    result = qk.ok(f"{line} {IBM} --json")
    assert "replaying" in result.stderr
    assert server.requests == []
    document = json.loads(result.stdout)
    document["shots"] = document["cost"]["shots"]
    assert {key: document[key] for key in RESULTS[line]} == RESULTS[line]
