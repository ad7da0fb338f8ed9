"""Runs that the release 2574b9c journalled, whose min-max scaling clipped their new rows."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from qk_qiskit import read_journal

SAMPLE = Path(__file__).parent / "2574b9c"
DEVICE = "--executor ibm:backend=ideal,journal=old.sqlite"
FOLDS = "classify rows.csv --label kind -k 1 --folds 2 --min-finder argmin --shots 64 --seed 1"
CONFIDENCES = {
    FOLDS: [1.0, 0.9375, 0.0625, 0.8125, 0.0, 0.9375, 1.0, 1.0],
    "predict knn.model new.csv": [1.0, 0.875],
}

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")


@pytest.fixture(autouse=True)
def old_journal(offline):
    shutil.copytree(SAMPLE, ".", dirs_exist_ok=True)
    with closing(sqlite3.connect("old.sqlite")) as connection:
        connection.executescript(Path("journal.sql").read_text())


def jobs():
    return len(list(read_journal("old.sqlite")))


@pytest.mark.parametrize("line", CONFIDENCES)
def test_it_replays_as_it_was_and_says_that_it_clipped(qk, line):
    document = json.loads(qk.ok(f"{line} {DEVICE} --json").stdout)
    assert document["confidence"] == CONFIDENCES[line]
    assert jobs() == 3
    (clipped,) = [warning for warning in document["warnings"] if "clipped" in warning]
    assert "fresh=true" in clipped


@pytest.mark.parametrize("line", CONFIDENCES)
def test_a_fresh_run_clips_nothing_and_replays_so(qk, line):
    fresh = qk.json(f"{line} {DEVICE},fresh=true")
    paid = jobs()
    again = qk.json(f"{line} {DEVICE}")
    assert jobs() == paid > 3
    assert again["confidence"] == fresh["confidence"]
    assert "clipped" not in str(fresh["warnings"] + again["warnings"])


@pytest.mark.parametrize("flag", ["--out", "--save"])
def test_no_output_replaces_the_journal(qk, flag):
    Path("old.sqlite").rename("jobs.csv")
    line = f"{FOLDS} --executor ibm:backend=ideal,journal=jobs.csv {flag} jobs.csv"
    assert "would overwrite" in qk.refusal(line)
    assert len(list(read_journal("jobs.csv"))) == 3
