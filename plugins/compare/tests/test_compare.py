"""`qk compare` as a user runs it, in one process."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from attrs import frozen
from click.testing import CliRunner
from scipy import stats

import qkcore
from qk_basics import NumpyExecutor
from qk_compare import running
from qkcore.cli import main

SMALL = ("--min-finder", "argmin", "--shots", "16", "--seeds", "2")
HOSTILE = ("<script>", "=1+1", "$x$", r"$\broken{$", "_under", "\x1b[31mred")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    classes = np.arange(24) % 2
    rows = rng.normal(size=(24, 2)) + classes[:, None]
    lines = (f"{x:.3f},{y:.3f},{'ab'[c]}\n" for (x, y), c in zip(rows, classes, strict=True))
    Path("mine.csv").write_text("x,y,kind\n" + "".join(lines))


@pytest.fixture
def install(monkeypatch):
    def add(*classes):
        for cls in classes:
            entry = qkcore.discovery.Entry(cls.kind, cls.name, cls, "qk-test", "1")
            monkeypatch.setitem(qkcore.registry()._entries, (cls.kind, cls.name), entry)

    return add


@pytest.fixture
def ran(monkeypatch):
    cells, run_cell = [], running.run_cell
    monkeypatch.setattr(running, "run_cell", lambda cell: cells.append(cell) or run_cell(cell))
    return cells


def qk(*words, status=0):
    result = CliRunner().invoke(main, words)
    assert result.exit_code == status, result.output
    return result


def compare(*words, status=0):
    return json.loads(qk("compare", *words, "--json", status=status).stdout)


def keys(*words):
    return {cell["key"] for cell in compare(*words)["cells"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "metric", "k"), [("cluster", "v_measure", "4"), ("classify", "accuracy", "5")]
)
def test_a_cell_is_the_single_command_and_a_point_their_mean(task, metric, k):
    common = "mine.csv", "--label", "kind", "-k", k, "--min-finder", "argmin", "--shots", "20"
    found = compare(*common, "--task", task, "--metric", metric, "--seeds", "3", "--seed", "4")
    alone = [json.loads(qk(task, *common, "--seed", s, "--json").stdout) for s in "456"]
    scores = [run[metric] for run in alone]
    twins = [run.get("classical_accuracy") or run["classical"][metric] for run in alone]
    assert [cell["result"]["scores"][metric] for cell in found["cells"]] == scores
    (point,) = found["curves"][0]["points"]
    assert point["mean"] == pytest.approx(np.mean(scores))
    assert point["classical"] == pytest.approx(np.mean(twins))
    assert point["shots_spent"] == pytest.approx(np.mean([run["cost"]["shots"] for run in alone]))
    low, _ = stats.t.interval(0.95, 2, np.mean(scores), stats.sem(scores))
    assert point["low"] == pytest.approx(max(low, 0))


@pytest.mark.slow
def test_the_bare_command_compares_encoders_over_a_ladder():
    found = compare("mine.csv", "--seeds", "1", "--max-iter", "1")
    methods = [curve["method"] for curve in found["curves"]]
    assert methods[:2] == ["stereographic + hadamard + race", "amplitude + hadamard + race"]
    points = found["curves"][0]["points"]
    assert [point["shots"] for point in points] == [4, 16, 64, 256, 1024, 4096]
    assert all(point["low"] is None and not point["confident"] for point in points)


def test_the_table_names_the_shots_for_a_target():
    grid = "iris", "--min-finder", "argmin", "--shots", "3", "--shots", "3000", "--seeds", "3"
    answer = qk("compare", *grid, "--target", "0.9").stdout.splitlines()[-1]
    assert answer.split()[-2:] == ["3,000", "3,000"]
    assert "not by 3,000" in qk("compare", *grid, "--target", "1").stdout.splitlines()[-1]
    alone = qk("compare", *grid, "--target", "0.9", "--seeds", "1").stdout
    assert alone.endswith("3,000     needs more seeds\n")


def test_a_finished_grid_runs_nothing_and_a_wider_one_only_its_new_cells(ran):
    first = qk("compare", "mine.csv", *SMALL).stdout
    assert qk("compare", "mine.csv", *SMALL).stdout == first
    assert len(ran) == 2
    qk("compare", "mine.csv", *SMALL, "--shots", "16..40", "--shots", "exact")
    assert [cell.parts.shots for cell in ran[2:]] == [32, 40, "exact"] * 2


def test_a_failed_cell_is_reported_and_tried_again(ran):
    for _ in range(2):
        result = qk("compare", "mine.csv", *SMALL, "--shots", "2", "--out", "t.csv", status=1)
        assert "2 shots cannot measure 3 references" in result.stderr
        assert result.stderr.endswith("error: 2 of 4 cells failed; the next run tries them again\n")
    assert [cell.parts.shots for cell in ran] == [2, 16, 2, 16, 2, 2]
    failed, done = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (failed["failed"], failed["mean"], done["failed"], done["seeds"]) == ("2", "", "0", "2")


def test_the_key_ignores_what_cannot_change_a_result(install):
    @frozen
    class Plain(qkcore.Preset):
        name = "plain"

        def settings(self):
            return {"min_finder": "argmin", "scale": "standard", "shots": 7}

    install(Plain)
    base = keys("mine.csv", *SMALL)
    Path("other.tsv").write_text(Path("mine.csv").read_text().replace(",", "\t").replace("x", "u"))
    assert keys("other.tsv", *SMALL) == base
    assert keys("mine.csv", *SMALL[2:], "--preset", "plain") == base
    for same in (
        ("--executor", "numpy:threads=1"),
        ("--distance", "hadamard:layout=pair"),
        ("--update", "mean", "--scale", "standard", "--metric", "sse", "--target", "3"),
    ):
        assert keys("mine.csv", *SMALL, *same) == base


@pytest.mark.slow
def test_the_key_covers_what_can(monkeypatch):
    one = "mine.csv", *SMALL, "--seeds", "1"
    changes = [
        "", "--seed 1", "-k 2", "--scale none", "--max-iter 1", "--init random", "--n-init 2",
        "--tol 0.5", "--columns x", "--label kind -k 3", "--encoder amplitude",
        "--distance hadamard:layout=row", "--executor numpy:state=sparse",
    ]  # fmt: skip
    found = [keys(*one, *change.split()) for change in changes]
    classify = "mine.csv", "--task", "classify", "--label", "kind", "--encoder", "amplitude"
    for change in "", "--folds 2", "--fold-seed 1":
        found.append(keys(*classify, "--shots", "exact", "--seeds", "1", *change.split()))
    entries = qkcore.registry()._entries
    old = entries["min_finder", "argmin"]
    newer = type(old)(old.kind, old.name, old.value, old.distribution, "99")
    monkeypatch.setitem(entries, ("min_finder", "argmin"), newer)
    found.append(keys(*one))
    Path("mine.csv").write_text(Path("mine.csv").read_text().replace("0.126", "0.127"))
    found.append(keys(*one))
    assert len(set.union(*found)) == len(found)


def test_parts_that_do_not_combine_are_left_out(install):
    @frozen
    class Choosy(qkcore.MinFinder):
        name = "choosy"

        def refusal(self, encoder, distance):
            return "it takes nothing"

        def find(self, source, k, runner):
            raise AssertionError

    install(Choosy)
    result = qk("compare", "mine.csv", *SMALL, "--min-finder", "choosy")
    assert "left out choosy: it takes nothing" in result.stderr
    assert "choosy" not in result.stdout
    assert "nothing" in qk("compare", "mine.csv", "--min-finder", "choosy", status=2).stderr


def test_one_qpu_limit_covers_the_whole_grid_and_its_reruns(install):
    calls = []

    @frozen
    class Charged(qkcore.Executor):
        name = "charged"
        max_qpu_seconds: float = qkcore.option(5.0, "The limit.", incidental=True)

        @property
        def qpu_limit(self):
            return self.max_qpu_seconds

        def forecast(self, circuit, shots):
            return {"qpu_seconds": 1.0}

        def run(self, circuit, shots, rng):
            calls.append(shots)
            return NumpyExecutor().run(circuit, shots, rng)

    install(Charged)
    grid = "mine.csv", *SMALL, "--seeds", "4", "--max-iter", "1"  # two calls a cell
    errors = [cell["error"] for cell in compare(*grid, "--executor", "charged", status=1)["cells"]]
    assert len(calls) == 5
    assert errors[:2] == [None, None]
    assert all("limit of 5" in error for error in errors[2:])
    again = compare(*grid, "--executor", "charged", status=1)
    assert [cell["error"] is None for cell in again["cells"]] == [True, True, False, False]
    calls.clear()
    compare(*grid, "--executor", "charged:max_qpu_seconds=8")
    assert len(calls) == 4
    refusal = qk("compare", *grid, "--executor", "charged", "--jobs", "2", status=2)
    assert "charged for" in refusal.stderr


def test_a_grid_file_gives_what_its_options_give():
    Path("study").mkdir()
    Path("mine.csv").rename("study/mine.csv")
    Path("study/grid.toml").write_text(
        'format = 1\nshots = ["8..16", "exact"]\nseeds = 2\nmin-finder = "argmin"\nout = "t.csv"\n'
        'distance = ["hadamard:layout=row,padded=true"]\nmax_iter = 2\n'
        '[[data]]\nsource = "mine.csv"\nlabel = "kind"\ncolumns = ["y", "x"]\nk = 4\n'
    )
    words = (
        "study/mine.csv --shots 8..16 --shots exact --seeds 2 --min-finder argmin --max-iter 2 "
        "--distance hadamard:layout=row,padded=true --label kind --columns y,x -k 4"
    )
    assert compare("--grid", "study/grid.toml") == compare(*words.split())
    assert Path("study/t.csv").exists()
    assert len(keys("--grid", "study/grid.toml", "--seeds", "1", "--shots", "8")) == 1


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("shot = 4", "no key 'shot' here; did you mean 'shots'"),
        ("seeds = 1.5", "seeds: '1.5' is not a valid"),
        ("seeds = true", "seeds takes one word or number"),
        ("shots = [0]", "shots must be"),
        ("format = 2", "format 2"),
        ("seeds = ", "not TOML"),
        ("[[data]]\nk = 2", "needs source"),
        ('method = "race"', "[[method]]"),
        ('[[method]]\nencodr = "x"', "did you mean 'encoder'"),
    ],
)
def test_a_bad_grid_file_is_named_with_its_fault(text, complaint):
    Path("g.toml").write_text(text)
    error = qk("compare", "--grid", "g.toml", status=2).stderr
    assert error.startswith("error: g.toml: ")
    assert complaint in error


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--out mine.csv", "would overwrite mine.csv"),
        ("--out nowhere/t.csv", "does not exist"),
        ("--out p.png", ".csv, .tsv or .xlsx"),
        ("--out .qk-compare", "the store"),
        ("--plot p.jpg", ".png or .svg"),
        ("--store mine.csv", "as a store"),
        ("--store .", "not a store"),
        ("--encoder amplitud", "did you mean 'amplitude'"),
        ("--shots 1,024", "whole number"),
        ("--shots 64..8", "LOW..HIGH"),
        ("--metric accuracy", "needs --task classify"),
        ("--metric v_measure", "--label"),
        ("--target 95", "from 0 to 1"),
        ("--target nan", "from 0 to 1"),
        ("--algorithm k-means:total_shots=9000", "which total_shots replaces"),
        ("--folds 3", "needs --task classify"),
        ("--task classify --label kind --update mean", "needs --task cluster"),
        ("--task classify --label kind -k 23", "k must be"),
        ("--seeds 1000000", "past the limit"),
        ("--seed 4294967295", "last seed"),
    ],
)
def test_a_bad_request_is_refused_before_any_cell(words, complaint, ran):
    before = Path("mine.csv").read_bytes()
    assert complaint in qk("compare", "mine.csv", *SMALL, *words.split(), status=2).stderr
    assert not ran
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_names_stay_text_in_every_output():
    Path("mine.csv").rename("=$a^b$.csv")
    methods = "".join(f"[[method]]\nname = {json.dumps(name)}\n" for name in HOSTILE)
    Path("g.toml").write_text(f'data = "=$a^b$.csv"\nshots = [16, "exact"]\nseeds = 2\n{methods}')
    shown = [name.replace("\x1b", r"\x1b") for name in HOSTILE]
    table = qk("compare", "--grid", "g.toml", "--out", "t.csv", "--plot", "p.svg").stdout
    assert all(name in table for name in shown)
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert {row["data"] for row in rows} == {"'=$a^b$.csv"}
    assert [row["method"] for row in rows[:6:2]] == ["<script>", "'=1+1", "$x$"]
    texts = {element.text for element in ElementTree.parse("p.svg").iter()}
    assert texts >= {*shown, "=$a^b$.csv", "classical", "exact"}
    assert (
        "would overwrite" in qk("compare", "--grid", "g.toml", "--out", "g.toml", status=2).stderr
    )


@pytest.mark.parametrize(
    ("task", "settings", "update"),
    [
        ("cluster", {"k": 2, "init": None, "n_init": 1, "max_iter": None, "tol": None}, ["update"]),
        ("classify", {"k": 5, "folds": 5, "fold_seed": 7}, []),
    ],
)
def test_the_first_algorithms_keep_the_settings_that_stored_keys_hold(task, settings, update):
    grid = "mine.csv", "--label", "kind", "--task", task, "--scale", "none", "--shots", "exact"
    (curve,) = compare(*grid, "--seeds", "1", "--encoder", "amplitude")["curves"]
    assert curve["settings"] == settings | {"scale": "none"}
    assert list(curve["components"]) == ["encoder", "distance", "min_finder", "executor", *update]


def test_a_flag_reaches_the_algorithms_that_have_its_option_and_were_not_given_it():
    algorithms = "k-means", "k-medoids:k=4", "dbscan", "dbscan:eps=0.7"
    words = [word for name in algorithms for word in ("--algorithm", name)]
    found = compare("mine.csv", *words, "-k", "2", "--shots", "exact", "--seeds", "1")
    assert [curve["settings"].get("k") for curve in found["curves"]] == [2, 4, None, None]
    assert len({cell["key"] for cell in found["cells"]}) == 4
