import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from qk_euclidean.reproduction import published
from qk_euclidean.reproduction.command import zardini_command
from qk_euclidean.reproduction.data import Results, find_sets, read_folds, read_results
from qk_euclidean.reproduction.experiments import Study
from qk_euclidean.reproduction.methods import Quantum
from qk_euclidean.reproduction.sections import Section
from qkcore import InputError, create

UCI = Path(__file__).parents[4] / "shared" / "data" / "uci"
HEADER = "dataset,k,encoding,estimate,shots,runs,accuracy,jaccard,average_jaccard\n"


@pytest.fixture(scope="module")
def uci():
    if not UCI.is_dir():
        pytest.skip(f"the paper's data sets are not in {UCI}")
    return {path.stem: read_folds(path, 9) for path in find_sets(UCI, ())}, read_results(UCI)


@pytest.fixture
def folder(tmp_path):
    rng, sets = np.random.default_rng(0), tmp_path / "sets"
    sets.mkdir()
    classes = np.arange(30) % 2
    rows = np.c_[rng.normal(size=(30, 2)) + 2 * classes[:, None], classes]
    np.savetxt(sets / "mine.csv", rows, "%g", ",", header="x,y,kind", comments="")
    return sets


def scores(uci, method):
    study, section = Study(uci[0], published.KS, uci[1]), Section([method], [])
    study.run([section], create("executor", "numpy"), seed=0, runs=2)
    return study.report(section)["scores"]


def run(folder, *arguments):
    result = CliRunner().invoke(zardini_command, ["--data", str(folder), "--seed", "0", *arguments])
    if result.exception:
        raise result.exception
    return result


@pytest.mark.slow
@pytest.mark.parametrize(("encoding", "estimate"), [("extension", "avg"), ("translation", "diff")])
def test_exact_mode_gives_every_classical_row(uci, encoding, estimate):
    rows = scores(uci, Quantum(encoding, estimate, "exact"))
    assert len(rows) == 13 * 5
    for row in rows:
        for metric in published.METRICS:
            assert row[metric].mean == pytest.approx(row[metric].published, abs=1e-6), row


@pytest.mark.slow
@pytest.mark.parametrize(("encoding", "estimate"), published.SAMPLING)
def test_overall_means_at_1024_shots(uci, encoding, estimate):
    overall = scores(uci, Quantum(encoding, estimate))[0]
    for metric, tolerance in ("accuracy", 0.02), ("jaccard", 0.01):
        assert overall[metric].mean == pytest.approx(overall[metric].published, abs=tolerance)


def test_the_typed_means_are_those_of_the_results_file(uci):
    for key in published.MEANS:
        question = key, list(uci[0]), published.KS
        assert Results({}).mean(*question) == pytest.approx(uci[1].mean(*question), abs=5e-5)


def test_overall_means_never_stand_beside_a_part_of_the_data():
    assert Results({}).mean(published.CLASSICAL, ["02_transfusion"], published.KS) == {}
    assert Results({}).mean(published.CLASSICAL, list(published.SETS), [3]) == {}


@pytest.mark.slow
def test_every_part_runs_on_a_users_own_data(folder):
    result = run(folder, "--seeds", "1", "-k", "3", "--json")
    tables = json.loads(result.stdout)["tables"]
    assert "there is no zardini-results.csv" in result.stderr
    assert list(tables) == ["exact", "encodings", "shots", "baselines"]
    assert {row["jaccard"]["mean"] for row in tables["exact"]["scores"]} == {1}
    assert all(row["accuracy"]["published"] is None for row in tables["shots"]["scores"])
    forest = next(r for r in tables["baselines"]["scores"] if r["method"] == "random forest")
    assert forest["accuracy"]["mean"] > 0.7
    assert forest["jaccard"] is None
    # Exact neighbours beat sampled ones in all five folds: the least p that five pairs allow.
    test = next(t for t in tables["encodings"]["tests"] if t["k"] and t["metric"] == "jaccard")
    assert test["wilcoxon"] == {"p": stats.wilcoxon([1, 2, 3, 4, 5]).pvalue, "published": None}


@pytest.mark.parametrize("place", [".", ".."])
def test_results_are_read_from_in_or_beside_the_folder(folder, place):
    results = HEADER + "mine,3,classical,exact,exact,1,0.4321,1,1\n"
    (folder / place / "zardini-results.csv").write_text(results)
    lines = run(folder, "--part", "exact", "-k", "3", "--by-set").stdout.splitlines()
    assert any(line.split()[:2] == ["classical", "mine"] and "(0.4321)" in line for line in lines)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("zardini-results.csv", "a,b\n1,2\n", "has no column 'accuracy'"),
        ("zardini-results.csv", HEADER + "mine,3,classical\n", "cannot read"),
        ("zardini-results.csv", HEADER + "mine,3,a,b,c,1,nan,1,1\n", "from 0 to 1"),
        ("tiny.csv", "x,y,kind\n1,5,0\n7,2,1\n", "tiny.csv is too small"),
    ],
)
def test_bad_files_are_refused(folder, name, text, cause):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        run(folder)


def test_wrong_folders_and_names_say_what_there_is(folder):
    with pytest.raises(InputError, match=r"holds no data set as CSV; try .*sets"):
        run(folder.parent)
    with pytest.raises(InputError, match="there are mine"):
        run(folder, "--set", "iris")
