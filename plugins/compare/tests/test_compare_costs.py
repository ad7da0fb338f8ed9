"""Ranking and plotting by what the ledger saw, and cells from before it counted gates."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import qkcore
from qk_compare import identity
from qk_compare.metrics import METRICS
from qk_compare.plot import _figure
from qk_compare.summary import Curve, Point, ranked, usual_measure

RELEASED_STORE = Path(__file__).parent / "samples" / "compare-store-e9dc560"
PRESETS = {entry.name for entry in qkcore.registry().entries("preset")}


def point(budget, shots, gates, mean=1.0, samples=0):
    scores = {"mean": mean, "classical": 1.0, "target": 0.99, "reached": mean >= 0.99}
    costs = {"shots_spent": shots, "two_qubit_gates": gates, "classical_samples": samples}
    return Point(shots=budget, seeds=2, failed=0, **scores, **costs)


CURVES = [
    Curve("d", "misses", (point(8, 1, 1, 0.5),)),
    Curve("d", "deep", (point(8, 5000, 1e9),)),
    Curve("d", "shallow", (point(8, 100, 1e3, 0.9), point(64, 9000, 1e5, 0.999))),
    Curve("d", "seeded dearly", (point(8, 1e6, 1e7),)),
]


def test_methods_rank_by_all_that_they_spent_and_not_by_their_budget():
    by = {measure: [it.method for it in ranked(CURVES, measure)] for measure in ("shots", "gates")}
    assert by["shots"] == ["deep", "shallow", "seeded dearly", "misses"]
    assert by["gates"] == ["shallow", "seeded dearly", "deep", "misses"]


def test_gates_decide_unless_some_work_has_none_to_count():
    old = Curve("d", "old", (point(8, 10, None),))
    classical = Curve("d", "classical", (point(8, 0, 0, samples=7000),))
    assert usual_measure(CURVES) == "gates"
    assert usual_measure([*CURVES, old]) == usual_measure([*CURVES, classical]) == "shots"
    assert ranked([old, *CURVES], "gates")[-2] is old
    assert ranked([classical, *CURVES], "shots")[1] is classical


@pytest.mark.parametrize(("by", "costs"), [("shots", [100, 9000]), ("gates", [1e3, 1e5])])
def test_the_plot_has_the_shortfall_on_a_log_axis_against_the_whole_cost(by, costs):
    (axes,) = _figure(CURVES[2:3], METRICS["agreement"], None, by).axes
    line = axes.lines[0]
    assert 10 ** np.array(line.get_xdata()) == pytest.approx(costs)
    assert line.get_ydata() == pytest.approx([0.1, 0.001])
    heights = axes.transData.transform([[0, 0.1], [0, 0.01], [0, 0.001], [0, 0]])[:, 1]
    assert heights[0] - heights[1] == pytest.approx(heights[1] - heights[2])
    assert axes.bbox.y0 < heights[3] < heights[2]  # a perfect score is on the plot too


def test_both_costs_are_the_single_runs_in_every_output(qk):
    flags = "blobs3 -k 2 --shots 64 --distance hadamard:calibrate=50 --seed 3"
    cost = qk.json(f"cluster {flags}")["cost"]
    found = qk.json(f"compare {flags} --seeds 1")
    (only,) = found["curves"][0]["points"]
    assert (only["shots_spent"], only["two_qubit_gates"]) == (cost["shots"], 6 * cost["shots"])
    assert (found["by"], found["ranking"]) == ("gates", {"blobs3": [found["curves"][0]["method"]]})
    text = qk.ok(f"compare {flags} --seeds 1 --by shots --out t.csv").stdout
    assert "fewest shots first" in text
    assert text.count(f"{cost['two_qubit_gates']:,}") == text.count(f" {cost['shots']:,}") == 2
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert float(row["two_qubit_gates"]) == cost["two_qubit_gates"]


@pytest.mark.parametrize(
    ("preset", "flags"),
    [
        ("none", "--max-iter 1"),
        ("kerenidis", "--max-iter 1"),
        ("poggiali-block", "--max-iter 1"),
        ("lefevre", "--max-iter 1"),
        ("zardini-extension", "--task classify -k 3"),
    ],
)
def test_a_store_of_e9dc560_opens_with_its_gates_unknown(qk, executed, monkeypatch, preset, flags):
    if preset not in {"none", *PRESETS}:
        pytest.skip(f"needs the preset {preset}")
    then = {"numpy": "2.4.6", "scikit-learn": "1.9.1"}  # as when the sample was written
    monkeypatch.setattr(identity, "_version", lambda name: then.get(name, qkcore.__version__))
    shutil.copytree(RELEASED_STORE, "old")
    line = f"compare blobs3 --preset {preset} {flags} --shots 64 --seeds 1 --store old"
    found = qk.json(line)
    assert Path("old", f"{found['cells'][0]['key']}.json").exists()
    (only,) = found["curves"][0]["points"]
    assert only["two_qubit_gates"] is None
    assert only["shots_spent"] > 0
    result = qk.ok(f"{line} --by gates --plot p.svg")
    assert "unknown" in result.stdout
    assert "version 0.1 ran 1 of those" in result.stderr
    assert "(gates unknown)" in Path("p.svg").read_text(encoding="utf-8")
    assert not executed
    assert len(list(Path("old").iterdir())) == len(list(RELEASED_STORE.iterdir()))


@pytest.mark.parametrize(
    "flags", ["--preset none -k 2", "--preset none --task classify -k 3", "--algorithm svm"]
)
def test_a_store_of_2574b9c_opens_and_says_that_it_lacks_corrections(
    qk, executed, monkeypatch, flags
):
    if "svm" in flags:
        pytest.importorskip("qk_kernels")
    then = {"numpy": "2.4.6", "scikit-learn": "1.9.1"}  # as when the sample was written
    monkeypatch.setattr(identity, "_version", lambda name: then.get(name, qkcore.__version__))
    shutil.copytree(RELEASED_STORE.with_name("compare-store-2574b9c"), "old")
    line = f"compare blobs3 {flags} --shots 64 --seeds 1"
    found = qk.json(f"{line} --store old")
    assert not executed
    assert found["cells"][0]["result"]["cost"]["shots"] > 0
    assert "version 0.2 ran 1 of those" in found["warnings"][0]
    assert "ran 1 of those" not in qk.ok(f"{line} --store new").stderr
