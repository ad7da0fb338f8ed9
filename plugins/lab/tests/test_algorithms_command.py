"""Every algorithm through the one path, and the options that all runs share."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.cluster import DBSCAN
from sklearn.datasets import load_iris, load_wine
from sklearn.decomposition import PCA
from sklearn.model_selection import KFold, StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, scale

import qkcore
from qk_lab.runs.clustering import renumbered

OURS = ("k-means", "k-medoids", "dbscan", "k-nn", "nearest-centroid", "k-nn-regression")
FOLDS = StratifiedKFold(5, shuffle=True, random_state=7)


@pytest.fixture
def curve(qk):
    """Writes curve.csv, whose column y is a smooth function of two features."""
    features = np.random.default_rng(0).uniform(size=(60, 2)).round(6)
    targets = (np.sin(3 * features[:, 0]) + features[:, 1]).round(6)
    table = np.column_stack([features, targets])
    np.savetxt("curve.csv", table, "%.6f", ",", header="a,b,y", comments="")
    return features, targets


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS)
def test_an_algorithm_gets_every_output_within_its_dry_run(qk, groups, executed, name):
    groups(classes=(1, 2, 3))
    task = qkcore.create("algorithm", name).task
    line = f"{task} data.csv --label kind --algorithm {name}"
    bounds = qk.json(f"{line} --dry-run")["dry_run"]
    assert not executed
    found = qk.json(f"{line} --seed 0 --out out.csv --report r.html --plot p.svg")
    cost = found["cost"]
    assert [cost["circuits"], cost["shots"]] == np.sum(executed, axis=0).tolist()
    assert all(0 < cost[key] <= bounds[key] for key in ("circuits", "shots", "two_qubit_gates"))
    assert found["components"]["algorithm"]["name"] == name
    assert found["rows"] == list(range(1, 31))
    assert len(Path("out.csv").read_text().splitlines()) == 31
    assert f"--algorithm {name}" in Path("r.html").read_text()
    assert "Cost: " in qk.ok(line).stdout
    grid = qk.json(f"compare data.csv --label kind --algorithm {name} --shots exact --seeds 1")
    (point,) = grid["curves"][0]["points"]
    assert (grid["task"], point["failed"]) == (task, 0)


def test_dbscan_reports_its_noise_as_scikit_learn_does(qk):
    line = "cluster iris --algorithm dbscan:eps=0.6 --shots exact"
    labels = DBSCAN(0.6).fit_predict(scale(load_iris().data))
    found = qk.json(line)
    assert (found["labels"], found["agreement"]) == (labels.tolist(), 1)
    means = [load_iris().data[labels == label].mean(axis=0) for label in range(labels.max() + 1)]
    np.testing.assert_allclose(found["centroids"], means)
    (shown,) = (row for row in qk.ok(line).stdout.splitlines() if row.startswith("Rows in no"))
    assert shown.split()[-2:] == [str(np.sum(labels < 0))] * 2


def test_a_run_with_no_cluster_still_reports(qk):
    found = qk.json("cluster blobs3 --algorithm dbscan:eps=1e-6 --shots exact --report r.html")
    assert (set(found["labels"]), found["centroids"], found["sse"]) == ({-1}, [], None)


def test_a_twins_clusters_are_matched_by_their_rows():
    twin, ours = np.array([0, 0, 1, 1, 2, -1]), np.array([1, 1, 0, -1, -1, 0])
    assert renumbered(twin, ours).tolist() == [1, 1, 0, 0, 2, -1]


def test_exact_regression_is_scikit_learns(qk, curve):
    found = qk.json("regress curve.csv --label y -k 3 --shots exact")
    model = make_pipeline(MinMaxScaler(), KNeighborsRegressor(3))
    folds = KFold(5, shuffle=True, random_state=7)
    np.testing.assert_allclose(found["predictions"], cross_val_predict(model, *curve, cv=folds))
    scores = cross_val_score(model, *curve, cv=folds)
    assert [fold["r2"] for fold in found["fold_scores"]] == pytest.approx(scores)
    assert [found["r2"], found["classical_r2"]] == pytest.approx([scores.mean()] * 2)


def test_regression_predicts_new_rows_with_or_without_their_numbers(qk, curve):
    Path("bare.csv").write_text("b,a\n0.5,0.25\n")
    Path("known.csv").write_text("b,a,y\n0.5,0.25,1.2\n")
    model = make_pipeline(MinMaxScaler(), KNeighborsRegressor()).fit(*curve)
    (expected,) = model.predict([[0.25, 0.5]])
    line = "regress curve.csv --label y --shots exact --report r.html --predict"
    bare, known = qk.json(f"{line} bare.csv"), qk.json(f"{line} known.csv")
    assert bare["predictions"] == known["predictions"] == [pytest.approx(expected)]
    assert "r2" not in bare
    assert (known["r2"], known["rmse"]) == (None, pytest.approx(abs(expected - 1.2)))


@pytest.mark.parametrize("folds", ["", "--predict curve.csv"])
def test_classifying_fractions_points_to_regress(qk, curve, folds):
    assert "`qk regress`" in qk(f"classify curve.csv --label y {folds}").stderr


def test_rows_names_the_rows_that_were_kept(qk):
    Path("gap.csv").write_text("x,y\n1,1\n,2\n1,2\n8,8\n9,9\n")
    assert qk.json("cluster gap.csv -k 2 --missing drop")["rows"] == [1, 3, 4, 5]


def test_principal_components_are_fitted_within_each_fold(qk):
    found = qk.json("classify wine --pca 3 --shots exact")
    model = make_pipeline(MinMaxScaler(), PCA(3), KNeighborsClassifier())
    wine = load_wine()
    expected = cross_val_predict(model, wine.data, wine.target_names[wine.target], cv=FOLDS)
    assert found["predictions"] == expected.tolist()
    assert found["cost"]["qubits"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--pca 2", "--scale unit"])
def test_centroids_stay_in_the_files_units(qk, option):
    found = qk.json(f"cluster wine {option} --seed 0 --plot p.svg")
    means = [load_wine().data[np.equal(found["labels"], label)].mean(axis=0) for label in range(3)]
    np.testing.assert_allclose(found["centroids"], means)


def test_unit_scaling_ranks_by_cosine(qk):
    wine = load_wine()
    model = KNeighborsClassifier(metric="cosine")
    expected = cross_val_predict(model, wine.data, wine.target_names[wine.target], cv=FOLDS)
    assert qk.json("classify wine --scale unit --shots exact")["predictions"] == expected.tolist()


def test_a_sample_is_the_run_on_those_rows_alone(qk, groups):
    groups()
    found = qk.json("cluster data.csv --sample 12 --seed 1")
    header, *rows = csv.reader(Path("data.csv").read_text().splitlines())
    kept = [header, *(rows[number - 1] for number in found["rows"])]
    Path("few.csv").write_text("".join(",".join(row) + "\n" for row in kept))
    assert len(set(found["rows"])) == 12
    assert qk.json("cluster few.csv --seed 1")["centroids"] == found["centroids"]
    assert qk.json("cluster data.csv --sample 12 --seed 2")["rows"] == found["rows"]


@pytest.mark.slow
@pytest.mark.parametrize(("task", "score"), [("classify", "accuracy"), ("regress", "r2")])
def test_a_range_of_neighbours_keeps_the_best(qk, groups, task, score):
    groups(classes=(1, 2, 3), each=5)
    line = f"{task} data.csv --label kind --shots 12 --seed 0"
    swept = qk.json(f"{line} -k 2..5 --plot p.svg")
    alone = {k: qk.json(f"{line} -k {k}") for k in range(2, 6)}
    assert [run[score] for run in swept["sweep"]] == [run[score] for run in alone.values()]
    assert swept["k"] == max(alone, key=lambda k: alone[k][score])
    assert swept["predictions"] == alone[swept["k"]]["predictions"]
    assert swept["cost"]["shots"] == sum(run["cost"]["shots"] for run in alone.values())
    assert f": k = {swept['k']}\n" in qk.ok(f"{line} -k 2..5").stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cluster iris --algorithm k-nn", "k-nn is for `qk classify`"),
        ("cluster iris --algorithm dbscn", "did you mean 'dbscan'"),
        ("cluster iris --algorithm dbscan -k 3", "takes no -k; its options are eps"),
        ("cluster iris --algorithm dbscan:eps=0", "eps must be"),
        ("cluster iris --algorithm dbscan --min-finder race", "takes no --min-finder"),
        ("cluster iris --algorithm k-means:k=4 -k 3", "both give k"),
        ("cluster iris --algorithm k-medoids:k=151", "the number of rows, 150"),
        ("cluster iris --total-shots 9000 --shots 30", "give only one"),
        ("cluster iris --total-shots 10", "give 450 or more"),
        ("cluster iris --algorithm dbscan --total-shots 9000", "takes no --total-shots"),
        ("classify iris --cells 0", "auto or a whole number"),
        ("classify iris --cells auto --algorithm nearest-centroid", "takes no --cells"),
        ("cluster iris --pca 5", "features, 4"),
        ("cluster zero.csv -k 1 --scale unit", "row 2 of zero.csv is all zeros"),
        ("classify iris -k 1..3 --predict zero.csv", "single k"),
        ("regress iris", "--label"),
        ("regress zero.csv --label b -k 1", "half the rows"),
        ("compare iris --algorithm dbscan --algorithm k-nn", "k-nn is for"),
        ("compare iris --algorithm dbscan -k 2", "none of these algorithms"),
    ],
)
def test_a_bad_request_is_refused_before_any_circuit(qk, executed, line, cause):
    Path("zero.csv").write_text("a,b\n1.5,2\n0,0\n2.5,7\n")
    assert cause in qk.refusal(line)
    assert not executed


@pytest.mark.parametrize("line", ["classify wine --shots 150", "classify wine -k 2..3 --shots 150"])
def test_a_run_of_guesses_warns_once(qk, line):
    result = qk.ok(f"{line} --seed 0 --json")
    confidence = np.mean(json.loads(result.stdout)["confidence"])
    assert result.stderr.count("mostly guesses") == 1
    assert f"confidence {confidence:.2f}" in result.stderr


def test_total_shots_bounds_the_calls_and_the_ledger(qk, executed):
    found = qk.json("cluster iris --total-shots 45000 --seed 0 --report r.html")
    assert len(executed) <= 12
    assert found["cost"]["shots"] == sum(shots for _, shots in executed) <= 45_000
    assert found["sse"] == pytest.approx(found["classical"]["sse"], rel=0.02)


@pytest.mark.slow
def test_cells_are_scored_against_the_search_of_every_row(qk):
    line = "classify wine --shots exact --plot p.svg"
    whole, found = qk.json(line), qk.json(f"{line} --cells 40")
    assert found["cost"]["circuits"] < whole["cost"]["circuits"]
    assert found["classical_accuracy"] == whole["classical_accuracy"]
    assert found["jaccard"] < whole["jaccard"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "suggested"),
    [
        ("classify blobs --dry-run", True),
        ("classify blobs --dry-run --cells auto", False),
        ("classify wine --shots 2000", True),
        ("classify wine --shots 2000 --algorithm nearest-centroid", False),
        ("classify iris", False),
    ],
)
def test_cells_are_suggested_for_a_large_table_or_a_low_confidence(qk, line, suggested):
    assert ("--cells auto" in qk.ok(f"{line} --seed 0").stderr) == suggested


def test_an_infinite_tolerance_ends_the_fit_at_once(qk):
    line = "cluster iris --init random --shots exact --seed 0"
    endless, single, usual = (qk.json(f"{line} {it}") for it in ("--tol inf", "--max-iter 1", ""))
    assert endless["cost"] == single["cost"] != usual["cost"]


def test_a_fit_on_one_budget_names_no_min_finder(qk):
    assert "hadamard on numpy" in qk.ok("cluster iris --total-shots 200000 --seed 0").stdout


def test_a_refusal_advises_no_distance_where_none_is_taken(qk):
    pytest.importorskip("qk_ffqram")
    pytest.importorskip("qk_kernels")
    message = qk.refusal("classify iris --algorithm interference --encoder zz")
    assert message.endswith("choose another --encoder")
