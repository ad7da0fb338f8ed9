"""A dry run's figures bound the real run, for each installed method."""

import json

import pytest
from click.testing import CliRunner

import qkcore
from qkcore.cli import main

CHOICES = [
    f"--{kind.replace('_', '-')}={entry.name}"
    for kind in ("preset", "distance", "min_finder", "update")
    for entry in qkcore.registry().entries(kind)
]
PARTNERS = {"--distance=projected": ["--encoder=zz"]}
CLUSTER = ["cluster", "blobs3", "-k", "3", "--max-iter", "3"]
COMMANDS = {entry.name for entry in qkcore.registry().entries("command")}
OTHERS = [["min", "7,5,6,2,9", "-k", "2"], ["distances", "1,2", "3,4;5,6"]]


def qk(*words):
    result = CliRunner().invoke(main, [*words, "--json"])
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [[*CLUSTER, choice, *PARTNERS.get(choice, [])] for choice in CHOICES]
    + [w for w in OTHERS if w[0] in COMMANDS],
    ids=" ".join,
)
def test_a_dry_run_bounds_real_runs(words):
    bounds = qk(*words, "--dry-run")["dry_run"]
    for seed in "012":
        cost = qk(*words, "--seed", seed)["cost"]
        assert [key for key in ("circuits", "shots", "qubits") if cost[key] > bounds[key]] == []


@pytest.mark.parametrize("data", ["blobs3 -k 5", "iris --sample 24 -k 4 --scale minmax"])
def test_circuits_that_grow_with_the_centroids_are_bounded_too(data):
    pytest.importorskip("qk_qmeans")
    words = f"cluster {data} --min-finder umin:delta=0.3 --max-iter 4".split()
    bounds = qk(*words, "--dry-run")["dry_run"]
    for seed in "012":
        cost = qk(*words, "--seed", seed)["cost"]
        assert [key for key in ("qubits", "two_qubit_gates") if cost[key] > bounds[key]] == []


def test_a_budget_refuses_counts_that_it_cannot_discount():
    pytest.importorskip("qk_qmeans")
    words = [*CLUSTER, "--distance=amplitude-estimation"]
    result = CliRunner().invoke(main, [*words, "--total-shots=9000"])
    assert (result.exit_code, "give shots instead" in result.stderr) == (2, True)
    assert qk(*words, "--shots=300")["agreement"] > 0.9


def test_a_budget_has_a_dry_run_although_its_estimators_worst_case_spends_more():
    pytest.importorskip("qk_qmeans")
    words = [*CLUSTER, "--distance=amplified:depth=2", "--total-shots=2000"]
    assert qk(*words, "--dry-run")["dry_run"]["shots"] >= qk(*words)["cost"]["shots"]
