"""The plugins of docs/writing-a-plugin.md, taken from the page itself."""

import json
import os
import re
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier

import qkcore
from qkcore.testing import conformance_test, reference_probabilities

PAGE = (Path(__file__).parents[1] / "docs" / "writing-a-plugin.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
plugin = types.ModuleType("qk_unary")
exec(BLOCKS[0], vars(plugin))
parzen = types.ModuleType("qk_parzen")
exec(next(block for block in BLOCKS if "class Parzen(" in block), vars(parzen))
SHAPES = [plugin.Unary(), plugin.Unary(shape="chain")]
ESTIMATORS = [e.name for e in qkcore.registry().entries("distance") if e.value().metric is None]
ESTIMATORS += ["hadamard:layout=row", "hadamard:layout=block,block=2"]

test_conformance = conformance_test("encoder", *SHAPES)
test_algorithm_conformance = conformance_test("algorithm", parzen.Parzen())


def loader(encoder, rows):
    register = tuple(range(rows.shape[1]))
    states = qkcore.Table(encoder.encode(rows), np.arange(len(rows))[:, None])
    return qkcore.Circuit(len(register), encoder.prepare(register, states, ()), register)


def test_the_plugin_is_about_sixty_lines_of_public_names():
    assert len(BLOCKS[0].splitlines()) <= 60
    used = re.findall(r"qkcore\.(\w+)", BLOCKS[0])
    used += re.search(r"from qkcore import (.*)", BLOCKS[0])[1].split(", ")
    assert set(used) <= set(qkcore.__all__)


@pytest.mark.parametrize("encoder", SHAPES, ids=str)
@settings(derandomize=True, deadline=None, max_examples=25)
@given(arrays(float, st.integers(1, 7), elements=st.integers(-9, 9)).filter(np.any))
def test_each_feature_has_a_qubit_of_its_own(encoder, row):
    wanted = np.zeros(2 ** len(row))
    wanted[2 ** np.arange(len(row))] = row**2 / (row @ row)
    assert reference_probabilities(loader(encoder, row[None]))[0] == pytest.approx(wanted)


def test_a_tree_is_shallow_and_a_chain_couples_neighbours():
    tree, chain = (
        [
            (step.controls[0], step.targets[0])
            for step in loader(e, np.ones((1, 8))).operations[1::2]
        ]
        for e in SHAPES
    )
    assert chain == [(qubit, qubit + 1) for qubit in range(7)]
    layers = [0] * 8
    for here, there in tree:
        layers[here] = layers[there] = max(layers[here], layers[there]) + 1
    assert (len(tree), max(layers)) == (7, 3)


@pytest.mark.parametrize("distance", ESTIMATORS)
def test_every_estimator_gives_euclidean_distances(distance):
    queries, references = np.random.default_rng(0).normal(size=(2, 3, 3))
    references[0] = -queries[0]
    truth = ((queries[:, None] - references) ** 2).sum(axis=2)
    found = qkcore.Pipeline(SHAPES[0], distance, seed=0).distances(queries, references, "exact")
    assert (abs(found.squared - truth) <= 3 * found.stderr + 1e-6).all()
    assert found.stderr.max() < 0.05 * truth.max()


@pytest.fixture(scope="module")
def qk(tmp_path_factory):
    """`qk`, with all of the page's hooks found by the entry point that the page declares."""
    site = tmp_path_factory.mktemp("site")
    (site / "qk_unary.py").write_text("\n".join(b for b in BLOCKS if "hookimpl" in b), "utf-8")
    project = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])["project"]
    (info := site / "qk_unary-0.1.0.dist-info").mkdir()
    needs = "".join(f"Requires-Dist: {each}\n" for each in project["dependencies"])
    (info / "METADATA").write_text(f"Name: qk-unary\nVersion: 0.1.0\n{needs}")
    ((name, module),) = project["entry-points"]["qkcore"].items()
    (info / "entry_points.txt").write_text(f"[qkcore]\n{name} = {module}\n")

    def run(line):
        command = [sys.executable, "-c", "from qkcore.cli import main; main()", *line.split()]
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.mark.slow
def test_the_preset_and_the_update_cluster_iris(qk):
    run = qk("cluster iris -k 3 --preset unary-rows --update median --seed 0 --json")
    assert run["components"]["encoder"]["distribution"] == "qk-unary"
    assert run["components"]["update"]["name"] == "median"
    assert run["cost"]["qubits"] == 1 + 4 + 2
    assert run["agreement"] > 0.97
    assert run["sse"] < 1.1 * run["classical"]["sse"]


@pytest.mark.slow
def test_the_command_counts_a_qubit_for_each_feature(qk):
    assert qk("width wine --encoder unary") == 13 + 1


def test_the_algorithm_is_about_fifty_lines():
    assert len(next(block for block in BLOCKS if "class Parzen(" in block).splitlines()) <= 50


def test_the_algorithm_votes_as_scikit_learn_does():
    rows, classes = load_iris(return_X_y=True)
    model = parzen.Parzen().estimator().set_params(shots="exact").fit(rows[::2], classes[::2])
    voter = KNeighborsClassifier(75, weights=lambda distance: np.exp(-2 * distance**2))
    wanted = voter.fit(rows[::2], classes[::2]).predict(rows[1::2])
    assert np.array_equal(model.predict(rows[1::2]), wanted)


@pytest.mark.slow
def test_the_algorithm_runs_by_name(qk):
    run = qk("classify wine --algorithm parzen:width=0.3 --seed 0 --json")
    assert run["components"]["algorithm"]["options"] == {"width": 0.3}
    assert run["accuracy"] > 0.9
    assert run["cost"]["shots"] > 0
