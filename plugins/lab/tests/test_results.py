"""What a summary and `--out` say of a result, against NumPy and scikit-learn."""

import csv
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from sklearn.metrics import precision_recall_fscore_support

from qk_lab import load
from qk_lab.output.details import number


def line_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start))


def test_centroids_are_in_the_files_units_with_their_sizes(qk, groups):
    features, _ = groups(columns=("height", "weight"))
    line = "cluster data.csv --shots exact --seed 0"
    labels = np.array(qk.json(line)["labels"])
    text = qk.ok(line).stdout
    assert line_of(text, "Features:") == "Features: height, weight"
    assert line_of(text, "Rows").split()[1:] == ["10", "10", "10"]
    shown = [float(cell) for cell in line_of(text, "weight").split()[1:]]
    assert shown == pytest.approx([features[labels == k, 1].mean() for k in range(3)], abs=0.05)


def test_of_many_features_those_that_tell_clusters_apart_are_shown(qk):
    rows = np.random.default_rng(0).normal(size=(40, 30))
    rows[:20, 25:] += 9
    np.savetxt("wide.csv", rows, delimiter=",")
    text = qk.ok("cluster wide.csv -k 2 --shots exact --seed 0").stdout
    assert all(f"\ncolumn {n} " in text for n in range(26, 31))
    assert "the 15 of 30 features that differ most" in text


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [(1e6 + 0.26, 0.5, "1000000.260"), (4207.1, 800, "4207"), (-1e-9, 1, "0.00"), (0, 0, "0")],
)
def test_a_centroid_has_the_digits_that_its_feature_needs(value, spread, text):
    assert number(value, spread) == text


def test_baseline_spread_and_scores_by_class(qk):
    line = "classify wine --shots 600 --seed 0"
    found, text = qk.json(line), qk.ok(line).stdout
    truth = load("wine").labels
    precision, recall, _, rows = precision_recall_fscore_support(truth, found["predictions"])
    scores = [
        [each[key] for each in found["class_scores"]] for key in ("precision", "recall", "rows")
    ]
    np.testing.assert_allclose(scores, [precision, recall, rows])
    assert line_of(text, "class_1").split() == [
        "class_1",
        "71",
        f"{precision[1]:.3f}",
        f"{recall[1]:.3f}",
    ]
    assert line_of(text, "Baseline") == f"Baseline: {71 / 178:.3f}, by always naming 'class_1'"
    folds = [fold["accuracy"] for fold in found["fold_scores"]]
    assert f"{np.mean(folds):.3f} ± {np.std(folds, ddof=1):.3f}" in line_of(text, "Accuracy")


def test_a_classifier_below_the_largest_class_is_called_so(qk):
    rows = [f"{x},{'rare' if x % 5 == 0 else 'usual'}\n" for x in range(50)]
    Path("t.csv").write_text("x,kind\n" + "".join(rows))
    text = qk.ok("classify t.csv --label kind -k 1 --shots exact").stdout
    assert "Baseline: 0.800, by always naming 'usual'; the classifier does no better" in text


@pytest.mark.slow
def test_doubtful_rows_are_counted_listed_and_written(qk):
    line = "cluster iris --shots 24 --seed 1"
    confidence = np.array(qk.json(line)["confidence"])
    text = qk.ok(f"{line} --out o.csv --report r.html").stdout
    assert f"{confidence.mean():.2f} on average" in text
    assert f"; {np.sum(confidence < 0.8)} rows are doubtful" in text
    with Path("o.csv").open() as file:
        assert [float(row["confidence"]) for row in csv.DictReader(file)] == confidence.tolist()
    listed = Path("r.html").read_text("utf-8").partition("Doubtful rows")[2]
    assert re.search(r'scope="row">(\d+)<', listed)[1] == str(confidence.argmin() + 1)
    qk.ok("cluster blobs3 -k 2 --shots exact --report r.html")
    assert "oubtful rows" not in Path("r.html").read_text("utf-8")


def test_out_keeps_the_inputs_own_columns_for_the_rows_that_were_used(qk):
    text = "cluster,x,y\n007,1,1\n=A1,,2\n=B1,1,2\nd,8,8\ne,9,9\n"
    line = "cluster - -k 2 --columns x,y --missing drop --shots exact"
    assert qk.json(f"{line} --out o.xlsx --keep all", text)["rows"] == [1, 3, 4, 5]
    header, *rows = openpyxl.load_workbook("o.xlsx").active.values
    assert header[-3:] == ("cluster (input)", "x", "y")
    assert [(row[0], *row[-3:]) for row in rows[:2]] == [(1, "007", 1, 1), (3, "=B1", 1, 2)]


def test_with_rows_to_predict_it_keeps_theirs(qk, groups):
    groups()
    Path("new.csv").write_text("name,b,a\nfirst,100,100\n")
    qk.ok("classify data.csv --label kind --predict new.csv --out o.csv --keep name")
    with Path("o.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["name"], row["prediction"]) == ("first", "x")
