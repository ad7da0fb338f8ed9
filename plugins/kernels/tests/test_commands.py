from pathlib import Path

import pytest

RUNS = {
    "svm": "classify data.csv --label kind",
    "kernel-ridge": "regress data.csv --label a --columns b",
    "spectral": "cluster data.csv --label kind -k 3",
    "kernel-k-means": "cluster data.csv --label kind -k 3",
}
SCORES = {"classify": "accuracy", "regress": "r2", "cluster": "v_measure"}


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["inversion", "projected"])
@pytest.mark.parametrize("algorithm", RUNS)
def test_each_algorithm_learns_and_costs_what_its_dry_run_said(qk, groups, algorithm, distance):
    groups()
    line = f"{RUNS[algorithm]} --algorithm {algorithm} --distance {distance} --seed 0"
    price, document = qk.json(f"{line} --dry-run")["dry_run"], qk.json(line)
    assert document[SCORES[line.split()[0]]] > 0.75
    for count in ("circuits", "shots", "qubits"):
        assert price[count] == document["cost"][count]


def test_the_svm_needs_no_further_option(qk):
    result = qk.ok("classify iris --algorithm svm --encoder zz --report r.html --seed 0")
    assert not result.stderr
    assert "RBF kernel" in result.stdout
    assert "The bandwidth of zz was fitted" in result.stdout
    assert "RBF kernel" in Path("r.html").read_text(encoding="utf-8")


def test_a_concentrated_kernel_gets_one_warning_for_all_folds(qk, groups):
    groups(columns="abcdefghij")
    line = "classify data.csv --label kind --algorithm svm --encoder zz:bandwidth=50 --seed 0"
    (warning,) = qk.ok(line).stderr.splitlines()
    assert "concentrated" in warning
    assert "a smaller bandwidth" in warning


def test_too_many_features_for_a_qubit_each_are_refused(qk, groups):
    groups(columns=[f"x{i}" for i in range(40)])
    assert "fewer features" in qk.refusal("classify data.csv --label kind --algorithm svm")
