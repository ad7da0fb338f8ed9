"""`qk classify`, from the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine
from sklearn.model_selection import StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler


def test_exact_folds_give_scikit_learns_result(qk):
    found = qk.json("classify wine -k 3 --folds 4 --fold-seed 2 --shots exact --seed 0")
    wine, folds = load_wine(), StratifiedKFold(4, shuffle=True, random_state=2)
    model = make_pipeline(MinMaxScaler(), KNeighborsClassifier(3))
    run = model, wine.data, wine.target_names[wine.target]
    assert found["predictions"] == cross_val_predict(*run, cv=folds).tolist()
    accuracy = pytest.approx(cross_val_score(*run, cv=folds).mean())
    assert (found["accuracy"], found["classical_accuracy"]) == (accuracy, accuracy)
    assert found["jaccard"] == found["average_jaccard"] == 1
    assert (found["format"], found["seed"], found["cost"]["shots"]) == (1, 0, 0)
    assert found["components"].keys() == {
        "encoder",
        "distance",
        "min_finder",
        "executor",
        "algorithm",
    }


def test_the_cost_is_what_the_executor_ran_over_all_folds(qk, executed):
    cost = qk.json("classify iris --shots 500")["cost"]
    assert [cost["circuits"], cost["shots"]] == np.sum(executed, axis=0).tolist()
    assert 0 < cost["shots"] <= 150 * 500


def test_a_seed_repeats_every_byte(qk):
    line = "classify iris --shots 200 --json --out out.csv --seed"
    runs = [(qk.ok(f"{line} {n}").stdout, Path("out.csv").read_bytes()) for n in (1, 1, 2)]
    assert runs[0] == runs[1]
    assert runs[0][1] != runs[2][1]


def test_predict_matches_columns_by_name_and_writes_each_row(qk, groups):
    groups()
    Path("new.csv").write_text("note,B,A\nfirst,124.2,123.5\nsecond,100.1,99.7\n")
    found = qk.json("classify data.csv --label kind --predict new.csv --out out.csv")
    assert found["predictions"] == ["z", "x"]
    assert "accuracy" not in found
    rows = list(csv.reader(Path("out.csv").read_text().splitlines()))
    assert rows[0] == ["row", "prediction", "classical_prediction", "confidence"]
    assert [row[:3] for row in rows[1:]] == [["1", "z", "z"], ["2", "x", "x"]]


def test_either_table_can_come_from_standard_input(qk, groups):
    _, labels = groups()
    for tables in "- --predict data.csv", "data.csv --predict -":
        found = qk.json(f"classify {tables} --label kind", stdin=Path("data.csv").read_bytes())
        assert (found["predictions"], found["accuracy"]) == (labels.tolist(), 1)


def test_labels_stay_text_in_the_terminal_and_the_csv(qk, groups):
    groups(classes=("=1+1", "<script>", "red\x1b[31m"), each=3)
    line = "classify data.csv --label kind -k 1 --predict data.csv --out out.csv --seed 0"
    text = qk.ok(line).stdout
    assert all(name in text for name in ("=1+1", "<script>", r"red\x1b[31m"))
    rows = list(csv.reader(Path("out.csv").read_text().splitlines()))
    assert [row[:4] for row in rows[1:3]] == [["1", *["'=1+1"] * 3], ["2", *["<script>"] * 3]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--columns a,b", "--label"),
        ("--label knid", "kind"),
        ("--label kind -k 0", "k must be from 1"),
        ("--label kind -k 25", "training rows, 24"),
        ("--label kind -k 1.5", "whole number"),
        ("--label kind --folds 1", "folds must be from 2"),
        ("--label kind --folds 11", "largest class"),
        ("--label kind --shots 5", "5 shots cannot measure 24"),
        ("--label kind --min-finder rase", "did you mean 'race'"),
        ("--label kind --predict data.csv --folds 3", "--predict runs no cross-validation"),
        ("--label kind --predict narrow.csv", "lacks the training data's column 'b'"),
        ("--label kind --predict nan.csv", "row 1"),
        ("--label kind --predict absent.csv", "absent.csv"),
        ("--label kind --predict nan.csv --out nan.csv", "would overwrite nan.csv"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_any_circuit(qk, groups, executed, options, cause):
    groups()
    Path("narrow.csv").write_text("a\n1.5\n")
    Path("nan.csv").write_text("a,b\n1.5,NaN\n")
    assert cause in qk.refusal(f"classify data.csv {options}")
    assert not executed
