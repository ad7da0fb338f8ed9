import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import qkcore
from qkcore import Pipeline
from qkcore.testing import CountingExecutor, NoiseExecutor

ENCODERS = ["stereographic", "amplitude"]
LAYOUTS = ["hadamard", "hadamard:layout=row", "hadamard:layout=block,block=3"]
VARIANTS = ["hadamard:layout=row,reading=joint", "hadamard:layout=block,padded=true"]
every_default = pytest.mark.parametrize(
    ("encoder", "distance"), [(e, d) for e in ENCODERS for d in [*LAYOUTS, *VARIANTS, "classical"]]
)


@st.composite
def awkward_rows(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    queries, references = draw(st.integers(1, 7)), draw(st.integers(1, 9))
    rows = rng.normal(size=(queries + references, draw(st.integers(1, 17))))
    rows[rng.random(len(rows)) < draw(st.sampled_from([0, 0.3, 1]))] = 0
    if draw(st.booleans()):
        rows = rows[rng.integers(len(rows), size=len(rows))]
    dtype = draw(st.sampled_from(["f8", "f8", "f8", "f4", "f2", "i8", "i1", "u1", "?"]))
    if dtype in ("f8", "f4", "i8"):
        size = draw(st.sampled_from([1e-9, 1, 1e9]))
        rows = size * (rows + draw(st.sampled_from([0, 1e3, 1e8])))
    else:
        rows = np.clip(abs(rows) * 40, 0, 127)
    return np.split(rows.astype(dtype), [queries])


@pytest.mark.slow
@every_default
@settings(derandomize=True, deadline=None, max_examples=40)
@given(awkward_rows())
def test_exact_distances_are_numpys(encoder, distance, rows):
    queries, references = (part.astype(float) for part in rows)
    expected = ((queries[:, None] - references) ** 2).sum(axis=2)
    found = Pipeline(encoder, distance).distances(*rows, shots="exact")
    np.testing.assert_allclose(found.squared, expected, rtol=0, atol=1e-9 * expected.max())
    assert not found.stderr.any()


@every_default
def test_known_distances(encoder, distance):
    pipeline = Pipeline(encoder, distance, seed=0)
    half = np.full((1, 4), 0.5)
    assert pipeline.distances(half, -half, "exact").squared == pytest.approx(4)
    for query, length in ([1, 1], 1), ([0, 0], 2.236):
        found = pipeline.nearest([query], [[10, 10], [1, 2]], shots="exact")
        assert found.indices.tolist() == [[1]]
        assert np.sqrt(found.squared) == pytest.approx(length, abs=1e-3)
        assert pipeline.nearest([query], [[10, 10], [1, 2]]).indices.tolist() == [[1]]


@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("distance", LAYOUTS + VARIANTS)
@pytest.mark.parametrize("each", [40, 1024])
def test_error_bars_hold_the_truth_95_times_in_100(encoder, distance, each):
    rng = np.random.default_rng(2)
    queries, references = rng.normal(size=(900, 4)), rng.normal(size=(5, 4))
    found = Pipeline(encoder, distance, seed=0).distances(queries, references, 5 * each)
    covered = abs(found.squared - cdist(queries, references, "sqeuclidean")) < 1.96 * found.stderr

    part, rows = qkcore.create("encoder", encoder), np.r_[queries, references]
    frame = part.fit(rows)
    states = part.encode((rows - frame.center) / frame.scale)
    ones = each * (1 - states[:900] @ states[900:].T) / 2
    enough = (ones >= 5) & (each - ones >= 5)
    assert enough.sum() > 2000
    assert 0.92 <= covered[enough].mean() <= 0.98


def test_three_features_take_three_qubits_and_six_cx():
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    Pipeline(executor=executor).distances([[1, 2, 3]], [[4, 0, 1], [0, 0, 0]])
    [(circuit, _)] = executor.calls
    joined = [gate for gate in circuit.lowered().operations if gate.controls]
    assert (circuit.qubits, circuit.batch) == (3, 2)
    assert [(gate.name, len(gate.controls)) for gate in joined] == [("x", 1)] * 6


@pytest.mark.parametrize(("distance", "circuits"), list(zip(LAYOUTS, [35, 7, 3], strict=True)))
def test_layouts_pack_pairs_into_circuits(distance, circuits):
    pipeline = Pipeline(distance=distance)
    pipeline.distances(np.eye(7), np.eye(7)[:5], 100)
    assert (pipeline.cost.circuits, pipeline.cost.shots) == (circuits, 700)


@frozen
class Misread(qkcore.Executor):
    """The first measured qubit reads 1 for 0 with probability 0.05, and 0 for 1 with 0.2."""

    def run(self, circuit, shots, rng):
        ideal = qkcore.create("executor", "numpy").run(circuit, None, rng)
        read = (ideal.reshape(-1, 2) @ [[0.95, 0.05], [0.2, 0.8]]).reshape(ideal.shape)
        return read if shots is None else qkcore.draw_counts(read, shots, rng)


@pytest.mark.parametrize("layout", ["pair", "row", "block"])
def test_calibration_undoes_noise_and_is_in_the_ledger(layout):
    rng = np.random.default_rng(3)
    queries, references = rng.normal(size=(40, 3)), rng.normal(size=(3, 3))
    true = cdist(queries, references, "sqeuclidean")
    plain = Pipeline(distance=f"hadamard:layout={layout}", executor=Misread())
    assert abs(plain.distances(queries, references, "exact").squared - true).max() > 1

    spec = f"hadamard:layout={layout},calibrate=4096"
    pipeline = Pipeline(distance=spec, executor=Misread(), seed=0)
    exact = pipeline.distances(queries, references, "exact")
    np.testing.assert_allclose(exact.squared, true, atol=1e-9)
    found = pipeline.distances(queries, references, 30_000)
    assert (abs(found.squared - true) < 4.5 * found.stderr).all()
    assert pipeline.cost.shots_by_purpose == {"calibration": 8192, "distances": 40 * 30_000}


def test_calibration_warns_of_a_device_that_tells_nothing():
    pipeline = Pipeline(distance="hadamard:calibrate=1000", executor=NoiseExecutor(), seed=0)
    with pytest.warns(qkcore.QkWarning, match="cannot tell apart"):
        assert np.isfinite(pipeline.distances([[0, 1]], [[1, 1]]).squared).all()
