import json

import numpy as np
import pytest
from click.testing import CliRunner

from qkcore.cli import main


def qk(line):
    return CliRunner().invoke(main, line.split())


def document(line):
    result = qk(f"{line} --seed 0 --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_min_runs_a_quantum_finder_by_default():
    found = document("min 7,5,6,2")
    assert (found["format"], found["seed"], found["index"], found["value"]) == (1, 0, 3, 2)
    assert found["components"]["min_finder"]["name"] == "durr-hoyer"
    assert found["cost"]["oracle_calls"] == 24
    assert qk("min 7,5,6,2 --seed 0").stdout.startswith("Minimum: 2 at index 3\n")


@pytest.mark.parametrize("finder", ["comparator", "durr-hoyer", "argmin"])
@pytest.mark.parametrize(
    ("values", "index", "value"),
    [
        ("9", 0, 9),
        ("0,0", 0, 0),
        ("5, 3 4", 1, 3),
        ("[-3,2.5,-3.25]", 2, -3.25),
        ("-8,7", 0, -8),
        ("1e-3,0.0009", 1, 0.0009),
        ("1000000001,1000000000", 1, 10**9),
    ],
)
def test_min_orders_negative_fractional_and_close_values(finder, values, index, value):
    found = document(f"min {values} --min-finder {finder}")
    assert (found["index"], found["value"]) == (index, value)


def test_min_finds_the_k_smallest_with_the_bits_given():
    found = document("min 7,5,6,2 -k 3 --min-finder comparator:bits=8")
    assert (found["indices"], found["values"]) == ([3, 1, 2], [2, 5, 6])
    assert found["cost"]["qubits"] == 40


def test_min_reports_a_miss_and_does_not_mend_it():
    results = [qk(f"min 7,5,6,2,0 --preset lefevre --json --seed {seed}") for seed in range(12)]
    missed = [json.loads(result.stdout)["index"] != 4 for result in results]
    assert any(missed)
    assert missed == ["missed: sorting gives 0" in result.stderr for result in results]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1,x", "'x' is not a number"),
        ("1,,2", "'' is not a number"),
        ("[]", "the list is empty"),
        ("1,nan", "not a finite number"),
        ("1e999999999", "out of range"),
        ("1e30,1", "need 100 bits"),
        ("1,2 -k 3", "from 1 to 2"),
        ("1,2 --sed 3", "No such option"),
        ("1,9999 --min-finder grover", "too many for grover"),
        ("1,9 --min-finder comparator:bits=2", "need 4 bits each, and comparator was given 2"),
    ],
)
def test_min_refuses_bad_input_in_one_line(arguments, message):
    result = qk(f"min {arguments}")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


@pytest.mark.slow
def test_the_preset_clusters_all_of_iris_through_circuits():
    found = document("cluster iris -k 3 --label class --preset lefevre")
    assert len(found["labels"]) == 150
    assert found["agreement"] > 0.95
    assert found["v_measure"] > 0.7  # classical k-means has 0.74
    assert set(found["cost"]["shots_by_purpose"]) == {"seeding", "distances", "minimum"}
    assert found["cost"]["qubits"] == 30


def test_the_worked_examples_are_reproduced():
    parts = "--part distances --part comparator --part search"
    tables = document(f"reproduce lefevre {parts} --seeds 2")["tables"]
    expected = 4096 * np.array([0, 0.021650, 0.074436])
    ours = np.array([row["mean"] for row in tables["distances"]])
    assert (abs(ours - expected) <= 4 * np.sqrt(expected / 2)).all()
    assert [row["published"] for row in tables["distances"]] == [0, 85, 326]
    assert [row["mean"] for row in tables["comparator"]] == [1, 15, 100]
    search = {row["name"]: row for row in tables["search"]}
    assert search["from 4: most frequent listed value"]["high"] < 4
    assert search["from 2: most frequent listed value"]["mean"] == 1
    assert search["from 1: most frequent outcome"]["mean"] == 0


def test_reproduce_prints_the_published_figure_beside_ours():
    lines = qk("reproduce lefevre --part comparator --seeds 1").stdout.splitlines()
    (qubits,) = (line for line in lines if "qubits at 3 bits" in line)
    assert qubits.split()[-2:] == ["15", "(15)"]


@pytest.mark.slow
def test_the_preset_reports_its_misses_where_it_was_not_tuned():
    line = "cluster iris -k 5 --preset lefevre --max-iter 1 --init k-means++ --seed 0 --json"
    missing, sound = qk(line), qk(f"{line} --min-finder durr-hoyer")
    found = json.loads(missing.stdout)
    missed = found["cost"]["missed_searches"] / found["cost"]["searches"]
    assert missed > 0.1
    assert missing.stderr.count("durr-hoyer is sound") == 1
    assert json.loads(sound.stdout)["agreement"] > 0.9 > found["agreement"]
    assert "missed" not in sound.stderr
