"""q-means' circuits on the SDKs' simulators, which unroll every Grover step."""

import numpy as np
import pytest

import qkcore
from qk_learn import QKMeans

qk_qmeans = pytest.importorskip("qk_qmeans")

ROWS = np.array([[0.9, 0.3], [0.8, 0.5], [-0.9, -0.2], [-0.7, -0.6]])


@pytest.fixture(params=[("aer", "qk_qiskit"), ("cirq", "qk_cirq")], ids=lambda both: both[0])
def executor(request):
    name, package = request.param
    pytest.importorskip(package)
    return qkcore.create("executor", name)


@pytest.mark.slow
def test_the_whole_algorithm(executor):
    delta = 1.2
    preset = f"kerenidis:delta={delta}"
    model = QKMeans(2, max_iter=1, preset=preset, executor=executor, random_state=0).fit(ROWS)
    labels = model.labels_
    assert labels[0] == labels[1] != labels[2] == labels[3]
    means = ROWS.reshape(2, 2, 2).mean(axis=1)
    assert np.linalg.norm(model.cluster_centers_[labels[::2]] - means, axis=1).max() <= delta / 2
    assert set(model.cost_.shots_by_purpose) == {"seeding", "distances", "minimum", "update"}


def test_exact_tomography_gives_the_means(executor):
    labels = np.array([0, 1, 1, 1])
    found = qk_qmeans.Tomography().centroids(ROWS, labels, qkcore.Runner(executor, 0), True)
    assert found == pytest.approx(np.array([ROWS[0], ROWS[1:].mean(axis=0)]), abs=1e-6)


def test_amplified(executor):
    pipeline = qkcore.Pipeline("amplitude", "amplified:depth=3", executor=executor, seed=0)
    found = pipeline.distances(ROWS[:2], ROWS[2:], shots=200)
    true = ((ROWS[:2, None] - ROWS[2:]) ** 2).sum(axis=2)
    assert pipeline.cost.preparations > 2 * pipeline.cost.shots
    assert (abs(found.squared - true) < 4 * found.stderr).all()


def test_the_coherent_circuit(executor):
    circuit = qk_qmeans.coherent_circuit(ROWS[1:3], ROWS[::3], phase_bits=2, value_bits=2)
    ours, theirs = (
        qkcore.Runner(each, 0).run(circuit, None)
        for each in (qkcore.create("executor", "numpy"), executor)
    )
    assert theirs == pytest.approx(ours, abs=1e-6)
