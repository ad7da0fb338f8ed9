"""A journal that the release e9dc560 wrote, under today's commands."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import qkcore
from qk_qiskit import read_journal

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


RACE = "cluster rows.csv --label kind -k 2 --max-iter 2 --shots 256 --seed 1"


@pytest.fixture
def change_race(monkeypatch):
    """Stands for an upgrade, after which the first round takes one shot fewer."""

    def change():
        sample = qkcore.DistanceSource.sample

        def fewer(source, shots):
            return sample(source, None if shots is None else shots - (shots > 1))

        monkeypatch.setattr(qkcore.DistanceSource, "sample", fewer)

    return change


@pytest.mark.slow
@pytest.mark.parametrize("finished", [True, False])
def test_a_run_that_misses_its_journal_stops_before_it_pays(
    finished, qk, server, query, change_race
):
    if not finished:
        query("UPDATE runs SET finished = NULL", "old.sqlite")
    stored = [job.counts.tolist() for job in read_journal("old.sqlite")]
    change_race()
    result = qk(f"{RACE} {IBM}")
    assert result.exit_code == 2
    assert "call 1 now has other circuits or shots" in result.stderr
    assert "fresh=true" in result.stderr.splitlines()[-1]
    assert not server.jobs
    assert [job.counts.tolist() for job in read_journal("old.sqlite")] == stored
    assert len(stored) == 22
    qk.ok(f"{RACE} {IBM},fresh=true")
    assert server.jobs


def test_a_miss_names_the_versions_that_changed(qk, server, query, change_race):
    line = f"{RACE} --min-finder race:rounds=1 {IBM}"
    qk.ok(line)
    query("UPDATE notes SET value = json_set(value, '$.numpy', '1.0')", "old.sqlite")
    change_race()
    assert "numpy was 1.0 and is" in qk(line).stderr


def test_an_interrupted_run_of_the_release_pays_only_for_the_rest(qk, server, query):
    query("UPDATE runs SET finished = NULL", "old.sqlite")
    query("DELETE FROM jobs WHERE id = 14", "old.sqlite")  # the last of this run's
    assert "resuming" in qk.ok(f"{RACE} {IBM}").stderr
    assert len(server.jobs) == 1
