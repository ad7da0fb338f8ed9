"""Output paths, failures after a run, and the command that repeats one."""

import html
import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import qkcore
from qk_basics import Amplitude
from qk_lab import Parts
from qk_lab.commands import outputs
from qk_lab.report import plot
from qk_learn import CentroidUpdate
from qkcore import QkError


def command_on(page):
    return html.unescape(re.search("<code>(.*)</code>", Path(page).read_text("utf-8"))[1])


@pytest.mark.parametrize("command", ["cluster", "classify"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out data.csv", "would overwrite data.csv"),
        ("--report link.html", "would overwrite data.csv"),
        ("--plot absent/p.png", "does not exist"),
        ("--report folder.html", "is a folder"),
        ("--plot p.jpg", ".png or .svg"),
        ("--report other.csv", ".html"),
        ("--out result.json", ".csv, .tsv or .xlsx"),
        ("--out result.tex", ".csv, .tsv or .xlsx"),
        ("--out result.md", ".csv, .tsv or .xlsx"),
        ("--save data.csv", "would overwrite data.csv"),
        ("--keep all", "--out"),
        ("--keep idd --out o.csv", "no column 'idd' for --keep"),
        ("--out -", "takes a file name"),
        ("--save r.html --report folder.html/../R.html", "--report and --save would both write"),
    ],
)
def test_a_bad_path_is_refused_before_the_run(qk, groups, executed, command, options, cause):
    groups()
    Path("link.html").symlink_to("data.csv")
    Path("folder.html").mkdir()
    before = Path("data.csv").read_bytes(), sorted(Path().iterdir())
    assert cause in qk.refusal(f"{command} data.csv --label kind {options}")
    assert not executed
    assert (Path("data.csv").read_bytes(), sorted(Path().iterdir())) == before


def test_a_file_cannot_also_be_standard_output(qk, monkeypatch):
    with Path("out.csv").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        with pytest.raises(QkError, match="standard output and --out would both write"):
            outputs.Outputs(as_json=True, out="out.csv", plot=None, report=None).check()


def failing(error):
    def fail(*arguments, **options):
        raise error

    return fail


def test_a_failed_output_loses_neither_the_result_nor_the_others(qk, monkeypatch, tmp_path):
    expected = qk.json("cluster blobs3 --seed 0")
    Path("p.png").write_bytes(b"earlier")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(outputs, "write_table", failing(QkError("cannot write o.csv: disk full")))
    monkeypatch.setattr(plot, "plot", failing(MemoryError("too much")))
    result = qk("cluster blobs3 --seed 0 --out o.csv --plot p.png --report r.html")
    (message,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert "o.csv: disk full; cannot write p.png: MemoryError" in message
    assert json.loads(Path(message.rpartition("saved in ")[2]).read_text()) == expected
    assert "Agreement" in result.stdout
    assert Path("p.png").read_bytes() == b"earlier"
    assert command_on("r.html") == "qk cluster blobs3 --seed 0"


def test_with_nowhere_to_write_the_result_is_printed(qk, monkeypatch):
    monkeypatch.setattr(outputs, "write_table", failing(QkError("disk full")))
    monkeypatch.setattr(tempfile, "mkstemp", failing(OSError()))
    result = qk("cluster blobs3 --seed 0 --out o.csv")
    assert result.exit_code == 1
    assert json.loads(result.stderr.splitlines()[0]) == qk.json("cluster blobs3 --seed 0")


@pytest.mark.parametrize(
    "line",
    [
        "cluster blobs3 --out map.csv --encoder reading",
        "classify blobs3 --save map.csv --encoder reading",
        "compare blobs3 --out map.csv --encoder reading",
        "cluster blobs3 --out map.csv --update reading",
        "cluster blobs3 --out map.csv --preset reading",
        "classify blobs3 --out map.csv --algorithm nearest-centroid:update=reading",
        "compare blobs3 --out map.csv --update reading",
    ],
)
def test_a_file_that_a_component_reads_is_never_an_output(qk, monkeypatch, executed, line):
    class Reading(Amplitude):
        name = "reading"

        def input_files(self):
            return [Path("map.csv")]

    class ReadingUpdate(CentroidUpdate):
        name = "reading"
        input_files = Reading.input_files

    class ReadingPreset(qkcore.Preset):
        name = "reading"

        def settings(self):
            return {"update": "reading"}

    class Plugin:
        @qkcore.hookimpl
        def qkcore_components(self):
            return [Reading, ReadingUpdate, ReadingPreset]

    monkeypatch.setattr(qkcore.registry(), "_entries", dict(qkcore.registry()._entries))
    qkcore.registry().register(Plugin())
    Path("map.csv").write_text("mine")
    assert "would overwrite map.csv" in qk(line).stderr
    assert (Path("map.csv").read_text(), executed) == ("mine", [])


@pytest.mark.parametrize("meaning", ["online", True, 3])
def test_an_algorithm_may_mean_something_else_by_update(meaning):
    class Streaming(type(qkcore.create("algorithm", "dbscan"))):
        update = meaning

    assert Parts().input_files(Streaming()) == []


def test_the_command_on_a_page_makes_that_page_again(qk, groups):
    groups("-it's here.csv", columns=("a, b", "$x$", "c"))
    options = """-k 2..3 --columns '"a, b",$x$' --shots 40 --tol 0.01 --missing drop"""
    qk.ok(f"""cluster {options} --report one.html --out o.csv -- "-it's here.csv" """)
    command = command_on("one.html")
    assert re.search(r" --seed \d+", command)
    assert "--report" not in command
    qk.ok(f"{command.removeprefix('qk ')} --report two.html")
    assert Path("one.html").read_bytes() == Path("two.html").read_bytes()


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_a_shell_reads_the_command_back_word_for_word(qk, groups):
    name = "é\t$HOME 'a'\\\n.csv"
    groups(name, label="<b> & $c")
    qk.ok(f"classify {shlex.quote(name)} --label '<b> & $c' --seed 0 --report r.html")
    script = f"printf '%s\\0' {command_on('r.html')}"
    words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout.decode()
    assert words.split("\0")[:-1] == ["qk", "classify", name, "--label", "<b> & $c", "--seed", "0"]


def test_help_loads_no_drawing_library():
    code = "import sys, qk_lab.plugin; print({'matplotlib', 'jinja2', 'sklearn'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
