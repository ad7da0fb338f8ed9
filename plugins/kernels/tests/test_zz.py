import numpy as np
import pytest

from qk_kernels import ZZ
from qkcore import InputError, Pipeline


def fidelities(encoder, rows, others):
    return 1 - Pipeline(encoder, "inversion").distances(rows, others, "exact").squared


@pytest.mark.parametrize("features", [1, 2, 5])
def test_fidelities_follow_the_formula(truth, features):
    rows = np.random.default_rng(features).normal(size=(7, features))
    found = fidelities("zz", rows[:3], rows[3:])
    np.testing.assert_allclose(found, truth.fidelity(rows[:3], rows[3:]), atol=1e-11)


@pytest.mark.parametrize("entanglement", ["full", "linear", "circular", "none"])
@pytest.mark.parametrize(("features", "reps"), [(2, 1), (3, 3), (5, 2)])
def test_fidelities_equal_qiskits(entanglement, features, reps):
    library = pytest.importorskip("qiskit.circuit.library")
    from qiskit.quantum_info import Statevector

    if entanglement == "none":
        circuit = library.z_feature_map(features, reps=reps)
    else:
        circuit = library.zz_feature_map(features, reps=reps, entanglement=entanglement)
    rows = np.random.default_rng(reps).normal(size=(5, features))
    states = np.array([Statevector(circuit.assign_parameters(0.3 * row)).data for row in rows])
    found = fidelities(ZZ(reps, entanglement, bandwidth=0.3), rows, rows)
    np.testing.assert_allclose(found, abs(states.conj() @ states.T) ** 2, atol=1e-11)


def test_a_fidelity_ignores_the_other_rows():
    rows = np.random.default_rng(0).normal(size=(4, 3))
    among_others = fidelities("zz", np.r_[rows[:1], rows[2:] * 50], rows[1:2])
    assert among_others[0] == pytest.approx(fidelities("zz", rows[:1], rows[1:2])[0], abs=1e-12)


@pytest.mark.parametrize("features", [2, 4, 8])
@pytest.mark.parametrize("entanglement", ["full", "linear", "none"])
def test_the_automatic_bandwidth_neither_flattens_nor_concentrates(features, entanglement):
    rows = 1e6 + 300 * np.random.default_rng(0).normal(size=(30, features))
    found = fidelities(ZZ(entanglement=entanglement, bandwidth="auto"), rows[:15], rows[15:])
    assert 0.1 < found.mean() < 0.9


def test_features_too_large_for_an_angle_are_refused():
    with pytest.raises(InputError, match=r"1\.7e\+09 is too large.*scale the rows"):
        fidelities("zz", [[1.7e9, 1]], [[0, 1]])


@pytest.mark.parametrize("option", ["bandwidth=0", "bandwidth=wide", "reps=0", "entanglement=all"])
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=option.partition("=")[0]):
        Pipeline(f"zz:{option}", "inversion")
