"""A closed or full stream loses no result, and every warning reaches every output."""

import html
import json
import os
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from sklearn.datasets import load_iris

import qkcore
from qk_lab import report
from qk_learn import QKMeans

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")
needs_a_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")

# It gives a notice before the run, and a warning after it.
GUESSES = "classify iris --sample 140 --shots 120 --seed 0"


def run(line, **streams):
    """Run `qk` in a new process that buffers its output, and keeps temporary files here."""
    environment = os.environ | {"TMPDIR": str(Path.cwd()), "PYTHONUNBUFFERED": ""}
    command = [sys.executable, "-c", "from qkcore.cli import main; main()", *shlex.split(line)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, env=environment, text=True, **streams)


def rescued():
    (path,) = Path().glob("qk-*.json")
    return json.loads(path.read_text())


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.slow
def test_with_both_streams_closed_the_files_are_written(qk, closed_pipe):
    result = run(f"{GUESSES} --out o.csv", stdout=closed_pipe, stderr=closed_pipe)
    assert result.returncode == 1
    assert len(Path("o.csv").read_text().splitlines()) == 141
    assert rescued() == qk.json(GUESSES)


@pytest.mark.slow
@needs_a_full_device
def test_messages_that_cannot_be_shown_do_not_stop_a_run(qk):
    with Path("/dev/full").open("w") as full:
        result = run(f"{GUESSES} --json", stderr=full)
    assert result.returncode == 0
    assert json.loads(result.stdout) == qk.json(GUESSES)


@pytest.mark.slow
@needs_a_full_device
@pytest.mark.parametrize("flag", ["", "--json"])
@pytest.mark.parametrize("line", ["cluster blobs3 --seed 0", "distances 1,2 3,4 --seed 0"])
def test_a_result_that_cannot_be_printed_is_kept(qk, line, flag):
    with Path("/dev/full").open("w") as full:
        result = run(f"{line} {flag}", stdout=full)
    (message,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert message.startswith("error: cannot print the result (no space left on device)")
    assert json.loads(Path(message.rpartition("saved in ")[2]).read_text()) == qk.json(line)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it closes descriptors in a forked process")
def test_streams_that_were_never_open_lose_nothing(qk):
    result = run("cluster blobs3 --seed 0", preexec_fn=lambda: os.closerange(1, 3))
    assert result.returncode == 1
    assert rescued() == qk.json("cluster blobs3 --seed 0")


@needs_a_full_device
def test_a_listing_names_a_full_stream_and_is_quiet_on_a_closed_one(qk, closed_pipe):
    with Path("/dev/full").open("w") as full:
        result = run("plugins", stdout=full)
    assert result.stderr == "error: standard output: no space left on device\n"
    assert run("plugins", stdout=closed_pipe).stderr == ""
    assert not list(Path().iterdir())


def shown(result):
    lines = result.stderr.splitlines()
    return [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]


@pytest.mark.slow
def test_a_warning_reaches_the_terminal_the_document_and_the_page(qk):
    result = qk.ok(f"{GUESSES} --json --report r.html")
    (warning,) = shown(result)
    assert "mostly guesses" in warning
    assert json.loads(result.stdout)["warnings"] == [warning]
    assert warning in html.unescape(Path("r.html").read_text("utf-8"))
    assert qk.json("cluster blobs3 --report r.html")["warnings"] == []
    assert "Warnings" not in Path("r.html").read_text("utf-8")


def test_a_warning_of_the_plot_reaches_them_too_as_text(qk, groups):
    groups("<b>罢.csv")
    result = qk.ok("cluster '<b>罢.csv' --json --plot p.png --report r.html --out '<i>.x'")
    assert json.loads(result.stdout)["warnings"] == shown(result)
    assert len(shown(result)) == 2
    page = Path("r.html").read_text("utf-8")
    assert all(warning in html.unescape(page) for warning in shown(result))
    assert "<i>" not in page


def test_a_report_in_python_has_the_warning_of_the_fit():
    rows = load_iris().data
    with warnings.catch_warnings(action="ignore"):
        model = QKMeans(20, shots=20, max_iter=2, random_state=0).fit(rows)
    with pytest.warns(qkcore.GuessWarning):
        made = report(model, rows, measure=False)
    (warning,) = made.document["warnings"]
    assert warning in html.unescape(made.html())
    assert warning in repr(made)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["", "--distance hadamard:calibrate=64", "--algorithm spectral"]
)
def test_a_noisy_device_is_named_in_every_output(qk, options):
    pytest.importorskip("qk_qiskit")
    if "spectral" in options:
        pytest.importorskip("qk_kernels")
    device = "aer:noise=fake_manila"
    line = f"cluster blobs3 -k 2 --shots 64 --seed 0 --executor {device} {options}"
    found = qk.json(f"{line} --report r.html")
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert found["noisy_executor"] == device
    assert f" on {device}, seed 0" in page
    assert (device in " ".join(found["warnings"])) == ("calibrate" not in options)
    assert all(warning in page for warning in found["warnings"])
