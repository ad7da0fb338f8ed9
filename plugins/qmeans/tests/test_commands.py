import json

import numpy as np
import pytest

ONE_RUN = "--seeds", 1, "--seed", 0, "--json"


def document(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture
def table(tmp_path):
    def write(rows):
        path = tmp_path / "rows.csv"
        header = ",".join("abcdefgh"[: len(rows[0])])
        np.savetxt(path, rows, delimiter=",", header=header, comments="")
        return path

    return write


def test_analyze_on_a_matrix_worked_by_hand(qk, table):
    path = table([[2, 0], [2, 0], [0, 4], [0, 4]])  # over its least norm: (1, 0) and (0, 2), twice
    found = document(qk("analyze", path, "-k", 2, "--scale", "none", "--delta", 2, "--json"))
    expected = {"eta": 4, "kappa": 2, "mu": 1, "least_norm": 2, "rescaled_delta": 0.5}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["rescaled_centroid_delta"] == pytest.approx(1)
    # The paper's formulas at η = 4, with δ = 0.5 for the labels and 1 for the centroids.
    general = 2 * 2 * 4 / 1**2 * 2 * (1 + 2 * 4 / 0.5) + 2**2 * 4**1.5 / (0.5 * 1) * 2 * 1
    clusterable = 2**2 * 2 * 4**2.5 / (0.5**2 * 1) + 2**2.5 * 4**2 / (0.5 * 1**2)
    assert found["running_times"] == pytest.approx(
        {"general": general, "well_clusterable": clusterable, "k_means": 16}
    )
    assert found["clusterability"]["xi"] == pytest.approx(np.sqrt(5))
    assert found["clusterability"]["well_clusterable"]


def test_analyze_agrees_with_numpy_on_iris(qk, iris):
    found = document(qk("analyze", "iris", "--json"))
    squared = (iris**2).sum(axis=1)
    assert found["eta"] == pytest.approx(squared.max() / squared.min())
    assert found["kappa"] == pytest.approx(np.linalg.cond(iris))
    assert 1 <= found["mu"] <= np.linalg.norm(iris) / np.linalg.norm(iris, 2) + 1e-12
    assert not found["clusterability"]["well_clusterable"]


@pytest.mark.parametrize("offset", [0, 1e-9, 1e-3])
def test_a_row_at_the_mean_hardly_moves_the_bounds(qk, table, iris, offset):
    before = document(qk("analyze", table(iris), "--json"))["running_times"]
    more = np.vstack([iris, iris.mean(axis=0) + offset])
    after = document(qk("analyze", table(more), "--json"))["running_times"]
    assert after == pytest.approx(before, rel=0.05)
    assert before["general"] == pytest.approx(566_000, rel=0.01)


def test_one_far_row_does_not_make_the_others_count_as_zero(qk, table, iris):
    rows = np.vstack([iris, [1e14, 0, 0, 0]])
    found = document(qk("analyze", table(rows), "--scale", "none", "--json"))
    assert found["zero_rows"] == 0
    assert found["least_norm"] == pytest.approx(np.linalg.norm(iris, axis=1).min())


def test_analyze_states_zero_rows_lost_rank_and_assumptions(qk, table):
    result = qk("analyze", table([[1, 2], [2, 4], [3, 6]]), "-k", 2)
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("norm 0", "rank is 1", "QRAM", "N·k·d"))


@pytest.mark.parametrize(
    ("rows", "words", "message"),
    [
        ([[1, 1], [1, 1]], ["-k", 2], "every row is 0"),
        ([[1, 2], [1, 2], [3, 1]], ["-k", 3], "distinct rows"),
        ([[1, 2], [3, 1]], ["-k", 2, "--delta", "nan"], "delta"),
        ([[1, 2], [3, 1]], ["-k", 2, "--delta", "1e-200"], "delta"),
    ],
)
def test_analyze_refuses(qk, table, rows, words, message):
    result = qk("analyze", table(rows), *words)
    assert result.exit_code == 2
    assert message in result.stderr


def test_accuracy_holds_at_small_delta_and_falls_at_large(qk):
    found = document(qk("reproduce", "kerenidis", "--part", "gaussian", *ONE_RUN))
    exact, small, *_, large = (r["held_out_accuracy"][0] for r in found["accuracy"][0]["results"])
    assert exact > 0.99
    assert small > exact - 0.03
    assert large < exact - 0.2


def test_a_users_file_replaces_the_built_in_parts(qk, table):
    classes = np.arange(40) % 2
    rows = np.random.default_rng(0).normal(size=(40, 2)) + 20 * classes[:, None]
    path = table(np.column_stack([rows, classes]))
    words = "reproduce", "kerenidis", path, "--label", "c", "--delta", 0.1, "--pca", 1, "--seed", 0
    found = document(qk(*words, "--seeds", 2, "--json"))
    (own,) = found["accuracy"]
    assert (own["k"], own["features"], found["circuits"]) == (2, 1, [])
    assert [(r["delta"], r["accuracy"]) for r in own["results"]] == [(0, [1, 1]), (0.1, [1, 1])]
    assert "100.0 ±0.0" in qk(*words).stdout


def test_delta_is_scaled_down_where_a_row_near_the_centre_inflates_eta(qk):
    result = qk("reproduce", "kerenidis", "blobs2", *ONE_RUN)
    exact, small, *_ = document(result)["accuracy"][0]["results"]
    assert small["held_out_accuracy"][0] > exact["held_out_accuracy"][0] - 0.05 > 0.8
    assert result.stderr.count("shares of η are too large") == 1
    chosen = qk("reproduce", "kerenidis", "blobs2", "--delta", 2000, *ONE_RUN)
    assert "exceeds the data's radius" in chosen.stderr


def test_the_curves_by_iteration_rise_to_the_final_accuracy(qk, tmp_path):
    path = tmp_path / "curves.svg"
    result = qk(
        "reproduce", "kerenidis", "wine", "--plot", path, "--seeds", 2, "--seed", 0, "--json"
    )
    exact, *_, large = document(result)["accuracy"][0]["results"]
    curve = exact["accuracy_by_iteration"]
    assert len(curve) == 1 + max(exact["iterations"])
    assert curve[0] < curve[-1] == pytest.approx(np.mean(exact["accuracy"]))
    assert max(large["accuracy_by_iteration"]) < curve[-1]
    assert "k-means" in path.read_text()
    assert not result.stderr


def test_the_circuits_part_scores_the_promises(qk):
    words = "reproduce", "kerenidis", "--part", "circuits", "--delta", 4
    whole = document(qk(*words, *ONE_RUN))
    (found,) = whole["circuits"]
    assert found["labels_within_delta"] == found["centroids_within_half_delta"] == [1]
    assert found["preparations"][0] == whole["cost"]["preparations"] > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["kerenidis", "--label", "c"], "none was given"),
        (["kerenidis", "--delta", "-1"], "at least 0"),
        (["kerenidis", "iris", "--pca", 9], "at most 4"),
        (["kerenidis", "iris", "-k", 140], "too few"),
        (["kerenidis", "--part", "circuits", "--plot", "curves.png"], "by iteration"),
        (["scaling", "--plot", "curves.txt"], ".png"),
        (["scaling", "--plot", "absent/curves.png"], "does not exist"),
    ],
)
def test_reproduce_refuses(qk, words, message):
    result = qk("reproduce", *words)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.slow
def test_slopes_and_their_plot(qk, tmp_path):
    path = tmp_path / "curves.svg"
    parts = [f"--part={name}" for name in ("hadamard", "amplitude-estimation", "amplified")]
    found = document(qk("reproduce", "scaling", *parts, "--plot", path, *ONE_RUN))
    assert [each["slope"] for each in found["results"]] == pytest.approx([-0.5, -1, -1], abs=0.1)
    assert "amplified:depth=512" in path.read_text()
