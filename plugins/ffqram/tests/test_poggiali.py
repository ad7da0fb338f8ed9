import json

import numpy as np
import pytest
from click.testing import CliRunner

import qkcore
from qk_ffqram.reproduction.command import poggiali_command
from qk_ffqram.reproduction.runs import Bench, Problem, quantum

# Mean similarity of a model that samples each circuit's closed-form outcome probabilities, and the
# standard deviation between our starts.
MODEL = {
    ("aniso", "pair"): (98.5, 0.4),
    ("aniso", "row"): (95.2, 2.3),
    ("blobs", "pair"): (100, 0.1),
    ("blobs", "row"): (99.3, 0.3),
    ("blobs2", "pair"): (98.8, 0.2),
    ("blobs2", "row"): (97.3, 1.3),
    ("moon", "pair"): (99.4, 0.3),
    ("moon", "row"): (99.2, 0.4),
    ("iris", "pair"): (98.8, 0.8),
    ("iris", "row"): (96.0, 2.5),
    ("iris", "block"): (94.4, 3.1),
    ("wine", "pair"): (96.1, 1.4),
    ("wine", "row"): (89.3, 2.7),
    ("wine", "block"): (86.6, 2.7),
}


def run(*arguments):
    result = CliRunner().invoke(poggiali_command, ["--seed", "0", *arguments])
    if result.exception:
        raise result.exception
    return result


def table(part, *arguments):
    rows = json.loads(run("--json", "--part", part, *arguments).stdout)["tables"][part]
    return {row["method"]: {n: s["mean"] for n, s in row["scores"].items()} for row in rows}


@pytest.mark.slow
@pytest.mark.parametrize(("data", "layout"), MODEL)
def test_similarity_matches_the_model(data, layout):
    """The target is 2.5 points at 100 starts; fewer starts add two of their standard errors."""
    (mean, spread), starts = MODEL[data, layout], 12 if data in ("iris", "wine") else 3
    bench = Bench(qkcore.create("executor", "numpy"))
    runs = [bench.scores(Problem(data), quantum(layout), seed) for seed in range(starts)]
    tolerance = 2.5 + 2 * spread * np.sqrt(1 / starts - 1 / 100)
    assert np.mean([run["similarity"] for run in runs]) == pytest.approx(mean, abs=tolerance)


def test_blobs_give_the_published_scores():
    rows = table("table1", "--set", "blobs", "--seeds", "1")
    for method in ("q1:1", "k-means", "defaults"):
        assert rows[method]["sse"] == pytest.approx(63.47, abs=0.02)
        assert rows[method]["silhouette"] == pytest.approx(0.81, abs=0.005)
        assert rows[method]["v_measure"] == pytest.approx(1)


def test_pair_confusion_of_three_equal_clusters():
    rows = table("table4", "--seeds", "1")
    assert rows["q1:1"]["together_in_both"] == pytest.approx(100 * 499 / 1499)
    assert rows["qM:k"]["together_in_both"] + rows["qM:k"]["split"] == pytest.approx(100 * 49 / 149)


def test_circuit_sizes():
    rows = table("table6")
    assert [row["qubits"] for row in rows.values()] == [4, 6, 14] * 2
    assert [row["shots"] for row in rows.values()] == [1024, 3072, 460800] * 2
    # 4 H, and a rotation and a CX for each of 8 entries; only the opening H gates overlap.
    assert (rows["q1:1, multiplexed"]["gates"], rows["q1:1, multiplexed"]["depth"]) == (20, 17)


def test_post_selection_falls_with_empty_addresses():
    for method, rates in table("postselection", "--seeds", "1").items():
        records = int(method.rpartition("=")[2])
        for k, filled in (2, 1), (3, 3 / 4):
            rate = (records / 2 ** (records - 1).bit_length() + filled) / 8
            error = np.sqrt(rate * (1 - rate) / (1024 * k * records))
            assert rates[f"k={k}"] / 100 == pytest.approx(rate, abs=4 * error)


@pytest.mark.slow
def test_the_steepest_fall_in_sse_ends_at_three_clusters():
    for sse in table("elbow", "--seeds", "1").values():
        assert list(sse)[1 + np.diff(list(sse.values())).argmin()] == "k=3"


@pytest.mark.slow
def test_the_table_shows_published_figures_and_a_seed_repeats_it():
    arguments = "--part", "table3", "--set", "moon", "--seeds", "2"
    text = run(*arguments).stdout
    assert "moon: qM:k, M1=150" in text
    assert "(126.54)" in text
    assert run(*arguments).stdout == text


def test_delta_rows_are_left_out_with_a_notice(monkeypatch):
    def missing(kind, name):
        raise qkcore.InputError("it comes with qk-qmeans")

    monkeypatch.setattr("qk_ffqram.reproduction.command.create", missing)
    result = run("--part", "table5", "--set", "iris", "--seeds", "1")
    assert "δ-k-means rows are left out: it comes with qk-qmeans" in result.stderr
    assert "iris: k-means" in result.stdout
    assert "δ" not in result.stdout


def test_a_choice_with_no_rows_is_refused():
    with pytest.raises(qkcore.InputError, match="table1 has no rows for wine"):
        run("--part", "table1", "--set", "wine")
