"""`qk cluster`, from the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import silhouette_score, v_measure_score
from sklearn.preprocessing import scale

from qk_lab.output import progress
from qk_lab.runs import clustering


def test_the_document_agrees_with_numpy_and_scikit_learn(qk, groups):
    features, classes = groups()
    found = qk.json("cluster data.csv -k 3 --label kind --seed 4")
    labels, rows = np.array(found["labels"]), scale(features)
    assert (found["format"], found["seed"], found["columns"]) == (1, 4, ["a", "b"])
    assert found["components"]["encoder"].keys() >= {"name", "options", "version"}
    assert found["v_measure"] == v_measure_score(classes, labels) == 1
    assert found["agreement"] == 1
    assert found["iterations"] >= 1
    means = [features[labels == cluster].mean(axis=0) for cluster in range(3)]
    np.testing.assert_allclose(found["centroids"], means)
    assert found["sse"] == pytest.approx(sum(10 * rows[labels == c].var(0).sum() for c in range(3)))
    assert found["silhouette"] == pytest.approx(silhouette_score(rows, labels))


def test_without_a_label_there_is_no_v_measure_and_a_notice(qk, groups):
    groups()
    result = qk.ok("cluster data.csv --json")
    assert "v_measure" not in result.stdout
    assert result.stderr.startswith("note: ")
    assert "kind" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("line", ["cluster iris", "cluster iris --json", "cluster iris -k 2..3"])
def test_a_seed_repeats_every_byte(qk, line):
    first, again, other = (qk.ok(f"{line} --shots 30 --seed {n}").stdout for n in (1, 1, 2))
    assert first == again != other.replace("seed 2", "seed 1").replace('"seed": 2', '"seed": 1')


def test_a_run_without_a_seed_tells_the_one_that_repeats_it(qk):
    first = qk.json("cluster iris --shots 30")
    assert qk.json(f"cluster iris --shots 30 --seed {first['seed']}") == first


def test_standard_input_gives_the_result_of_the_file(qk, groups):
    groups()
    piped = qk.json("cluster - --seed 0", stdin=Path("data.csv").read_bytes())
    assert piped == qk.json("cluster data.csv --seed 0")


def test_out_numbers_rows_as_the_file_does(qk):
    Path("gap.csv").write_text("a,b\n0.1,0.2\n0.3,\n9.5,9.1\n0.2,0.1\n9.2,9.3\n")
    found = qk.json("cluster gap.csv -k 2 --missing drop --seed 0 --out out.csv")
    header, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["row", "cluster", "classical_cluster", "confidence"]
    assert [row[:3] for row in rows] == [
        [str(n), str(c), str(c)] for n, c in zip([1, 3, 4, 5], found["labels"], strict=True)
    ]


def test_the_summary_has_both_results_and_the_cost(qk):
    found, text = qk.json("cluster iris --seed 0"), qk.ok("cluster iris --seed 0").stdout
    (line,) = (line for line in text.splitlines() if line.startswith("SSE"))
    expected = [found["sse"], found["classical"]["sse"]]
    assert [float(cell) for cell in line.split()[1:]] == pytest.approx(expected, rel=1e-5)
    assert "{circuits:,} circuits, {shots:,} shots, {qubits} qubits".format(**found["cost"]) in text


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ("a,b\n1.5,2\n3.5,nan\n5.5,7\n", "", "row 2"),
        ("a,b\n1.5,2\n3.5,inf\n5.5,7\n", "", "'inf' is not a finite number"),
        ("a,b\n1.5,2\n3.5,four\n5.5,7\n6.5,1\n", "", "'four'"),
        ("a,b\nx,y\nz,w\n", "", "num"),
        ("", "", "empty"),
        ("a,b\n1.5,2\n3.5,4,5,6\n5.5,7\n", "", "line 3"),
        *(
            ("a,b\n1.5,2\n3.5,9\n5.5,7\n", options, cause)
            for options, cause in {
                "-k 0": "k must be from 1",
                "-k -1": "k must be from 1",
                "-k 4": "the number of rows, 3",
                "-k 1.5": "whole number",
                "-k True": "whole number",
                "-k 2..": "such as 2..8",
                "-k 3..2": "upwards",
                "-k 0..2": "upwards",
                "-k 2..999999999999": "the number of rows, 3",
                "-k 1..3 --shots 2": "2 shots cannot measure 3",
                "--shots 0": "shots",
                "--shots many": "'many'",
                "--tol nan": "tol",
                "--encoder amplitud": "did you mean 'amplitude'",
                "--distance hadamard:layuot=row": "did you mean 'layout'",
                "--update maen": "did you mean 'mean'",
                "--sead 1": "--seed",
                "--columns a,c": "'c'",
            }.items()
        ),
    ],
)
def test_bad_input_is_refused_in_one_line_before_any_circuit(qk, executed, table, options, cause):
    Path("bad.csv").write_text(table)
    assert cause in qk.refusal(f"cluster bad.csv {options}")
    assert not executed


def test_a_circuit_too_large_for_memory_is_refused_in_one_line(qk):
    line = "cluster digits --distance hadamard:layout=block,block=1024 --executor numpy:memory=0.01"
    assert "memory" in qk.refusal(line)


def test_identical_rows_end_with_a_warning_and_finite_centroids(qk):
    result = qk.ok("cluster - -k 2 --seed 0 --json", stdin="a,b\n" + "1.5,2.5\n" * 4)
    assert "warning: found fewer than 2 distinct clusters" in result.stderr
    assert '"centroids": [[1.5, 2.5], [1.5, 2.5]]' in result.stdout


def test_a_range_holds_the_runs_that_each_k_gives_alone(qk, groups, executed):
    groups()
    swept = qk.json("cluster data.csv -k 1..6 --seed 3 --out out.csv")
    assert [swept["cost"]["circuits"], swept["cost"]["shots"]] == np.sum(executed, axis=0).tolist()
    assert [run["k"] for run in swept["sweep"]] == [1, 2, 3, 4, 5, 6]
    assert swept["sweep"][0]["silhouette"] is None
    for run in swept["sweep"]:
        alone = qk.json(f"cluster data.csv -k {run.pop('k')} --seed 3")
        assert run == {key: alone[key] for key in run}
    best = qk.json("cluster data.csv -k 3 --seed 3")
    assert (swept["k"], swept["labels"]) == (3, best["labels"])
    assert swept.keys() - best.keys() == {"k", "elbow", "sweep"}
    assert np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1].tolist() == best["labels"]


def test_a_range_names_the_elbow_and_the_best_silhouette(qk):
    text = qk.ok("cluster blobs -k 2..6 --seed 0 --shots exact").stdout
    assert "Elbow: k = 3\nBest silhouette: k = 3\n" in text


@pytest.mark.parametrize(
    ("sse", "expected"),
    [([90, 40, 10, 8, 7], 4), ([9, 6, 3], None), ([9, 1], None), ([5], None), ([0, 0, 0], None)],
)
def test_the_elbow_needs_a_bend(sse, expected):
    assert clustering.elbow(range(2, 2 + len(sse)), sse) == expected


@pytest.mark.parametrize("k", ["3", "2..3"])
def test_the_silhouette_of_many_rows_is_sampled_and_says_so(qk, groups, monkeypatch, k):
    sizes = []

    def score(rows, labels):
        sizes.append(len(rows))
        return silhouette_score(rows, labels)

    monkeypatch.setattr(clustering, "SILHOUETTE_ROWS", 100)
    monkeypatch.setattr("sklearn.metrics.silhouette_score", score)
    groups(each=100)
    assert "a sample of 100 rows" in qk.ok(f"cluster data.csv -k {k} --seed 0").stdout
    assert set(sizes) == {100}


def test_progress_shows_only_in_a_terminal_and_is_wiped(qk, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    quiet = qk.ok("cluster iris --seed 0")
    monkeypatch.setattr(progress, "_watched", lambda: True)
    watched = qk.ok("cluster iris --seed 0")
    assert (quiet.stderr, watched.stdout) == ("", quiet.stdout)
    assert "150 of 150 rows" in watched.stderr
    assert watched.stderr.endswith(" \r")
