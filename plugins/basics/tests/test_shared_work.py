"""Every shortcut of the simulator equals the lowered circuit, where it applies and near that."""

import numpy as np
import pytest
from attrs import evolve, frozen
from hypothesis import given, settings
from hypothesis import strategies as st

from qk_basics import NumpyExecutor
from qk_basics.simulator import products
from qk_basics.simulator.choice import Simulation
from qk_basics.simulator.halves import Halves
from qk_basics.simulator.idle import IdleRegister
from qk_basics.simulator.phases import Phases, fused
from qk_basics.simulator.products import inner_products
from qkcore import Circuit, Gate, Load, Repeat, Rotate, Table, inverse
from qkcore.testing import random_circuit, reference_probabilities

SEEDS = st.integers(0, 2**32)
EXAMPLES = settings(max_examples=60, derandomize=True, deadline=None, database=None)
REGISTER = (5, 3, 4)


def exactly(circuit):
    return NumpyExecutor(state="dense").run(circuit, None, np.random.default_rng(0))


def assert_lowered(found, circuit):
    np.testing.assert_allclose(found, reference_probabilities(circuit), atol=1e-9)


def unit_vectors(rng, count, width):
    vectors = rng.normal(size=(count, width))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_load(rng, batch, address, **where):
    """Short vectors, spare addresses, repeated entries and a shared index all occur."""
    shape = rng.choice([1, batch, batch]), rng.integers(1, 2 ** len(address) + 1)
    table = Table(unit_vectors(rng, 4, rng.integers(1, 9)), rng.integers(4, size=shape))
    return Load(REGISTER, table, address, **where)


def with_idle_register(seed, batch=5):
    """Random operations on three qubits, around one load or two on opposite branches."""
    rng = np.random.default_rng(seed)
    before, after = (random_circuit(seed + i, 3, rng.choice([1, 1, batch])) for i in (0, 1))
    address = (2, 0)[: rng.integers(3)]
    loads = [
        [random_load(rng, batch, address)],
        [random_load(rng, batch, address, controls=1)],
        [
            random_load(rng, batch, address[:1], open_controls=1),
            Gate("ry", 2, 0.7, controls=1),
            random_load(rng, batch, address, controls=1),
        ],
    ][rng.integers(3)]
    return Circuit(6, [*before.operations, *loads, *after.operations], after.measured, batch)


@pytest.mark.slow
@EXAMPLES
@given(SEEDS)
def test_an_idle_register_counts_through_its_inner_products(seed):
    circuit = with_idle_register(seed)
    assert_lowered(IdleRegister.of(circuit).probabilities(exactly), circuit)


SPOILERS = {
    "touched before": lambda load: [Gate("h", 3), load],
    "touched after": lambda load: [load, Gate("h", 3), Gate("x", 0, controls=3)],
    "a control": lambda load: [load, Gate("z", 0, controls=5)],
    "an address": lambda load: [load, Rotate(0, [1.0, 2.0], address=4)],
    "in a repeat": lambda load: [load, Repeat([Gate("swap", (0, 4))], 1)],
    "inverted": lambda load: inverse([load]),
    "loaded twice": lambda load: [load, load],
    "on one branch twice": lambda load: [evolve(load, controls=1), evolve(load, controls=1)],
    "the branches mixed": lambda load: [
        evolve(load, open_controls=1),
        Gate("h", 1),
        evolve(load, controls=1),
    ],
    "in another order": lambda load: [
        evolve(load, open_controls=1),
        evolve(load, targets=(3, 4, 5), controls=1),
    ],
    "measured": lambda load: [load],
}


@pytest.mark.parametrize("how", SPOILERS)
def test_a_register_that_is_not_idle_gets_the_state_vector(how):
    rng = np.random.default_rng(0)
    load = Load(REGISTER, unit_vectors(rng, 6, 8).reshape(3, 2, 8), address=0)
    turn = [Gate("h", 0), Gate("h", 1)]
    measured = (0, 4) if how == "measured" else (0, 1)
    circuit = Circuit(6, [*turn, *SPOILERS[how](load), *turn], measured)
    assert IdleRegister.of(circuit) is None
    many = circuit.take(np.arange(3000) % 3)
    assert_lowered(NumpyExecutor().run(many, None, rng)[:3], circuit)


@EXAMPLES
@given(SEEDS)
def test_any_random_circuit_is_right_with_or_without_a_shortcut(seed):
    rng = np.random.default_rng(seed)
    whole = random_circuit(seed, qubits=5, batch=4)
    few = [step for step in whole.operations if rng.random() < 0.3]  # so that some qualify
    circuit = evolve(whole, operations=few, measured=rng.permutation(5)[: rng.choice([1, 2, 5])])
    expected = reference_probabilities(circuit)
    if idle := IdleRegister.of(circuit):
        np.testing.assert_allclose(idle.probabilities(exactly), expected, atol=1e-9)
    if halves := Halves.of(circuit):
        np.testing.assert_allclose(halves.probability(2**30), expected[:, 0], atol=1e-9)
    many = circuit.take(np.arange(600) % 4)
    for state, rows in [("auto", many), ("dense", circuit), ("sparse", circuit)]:
        found = NumpyExecutor(state=state).run_zero(rows, None, rng)[:4]
        np.testing.assert_allclose(found, np.c_[expected[:, 0], 1 - expected[:, 0]], atol=1e-9)


def hadamard_tests(vectors, index):
    register = range(1, 1 + (vectors.shape[1] - 1).bit_length())
    steps = [Gate("h", 0), Load(register, Table(vectors, index), 0), Gate("h", 0)]
    return Circuit(1 + len(register), steps, 0)


def test_shared_work_leaves_a_seeds_counts_as_they_were():
    rng = np.random.default_rng(0)
    circuit = hadamard_tests(unit_vectors(rng, 30, 40), rng.integers(30, size=(20_000, 2)))
    assert IdleRegister.of(circuit).pays()
    shots = rng.integers(1, 500, circuit.batch)
    shared, plain = (
        executor.run(circuit, shots, np.random.default_rng(1))
        for executor in (NumpyExecutor(threads=2), NumpyExecutor(state="dense"))
    )
    np.testing.assert_array_equal(shared, plain)


def test_twins_never_read_one_however_wide():
    vectors = unit_vectors(np.random.default_rng(0), 50, 2000) * (1 + 2e-11)
    circuit = hadamard_tests(np.r_[vectors, vectors], np.arange(100).reshape(2, 50).T)
    assert not NumpyExecutor().run(circuit, None, np.random.default_rng(0))[:, 1].any()


@pytest.mark.parametrize("pairs", [3, 5000])
@pytest.mark.parametrize("lowest", [-20, 0, 7])
def test_inner_products_are_the_same_by_either_route(pairs, lowest):
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(2, 60, 9))
    first, second = rng.integers(lowest, 60, (2, pairs), dtype=np.int32)
    expected = (left[first] * right[second]).sum(axis=1)
    np.testing.assert_allclose(inner_products(left, right, first, second), expected, atol=1e-12)


@pytest.mark.slow
@EXAMPLES
@given(SEEDS, st.sampled_from([1, 48 * 16 * 2, 2**30]))
def test_each_distinct_half_is_simulated_once(seed, room):
    rng = np.random.default_rng(seed)
    first, second = rng.integers(3, size=20), rng.integers(4, size=20)
    forward = random_circuit(seed, batch=3).take(first)
    backward = random_circuit(seed + 1, batch=4).take(second)
    circuit = Circuit(5, forward.operations + backward.operations, rng.permutation(4), 20)
    halves = Halves.of(circuit)
    assert halves.forward.circuit.batch + halves.backward.circuit.batch <= 3 + 4
    expected = reference_probabilities(circuit)[:, 0]
    np.testing.assert_allclose(halves.probability(room), expected, atol=1e-9)


def test_all_zero_counts_follow_their_probability():
    circuit = evolve(random_circuit(2, qubits=3, batch=50), measured=range(3))
    shots = np.arange(50) * 100 + 1000
    counts = NumpyExecutor().run_zero(circuit, shots, np.random.default_rng(0))
    chance = reference_probabilities(circuit)[:, 0]
    assert (counts.sum(axis=1) == shots).all()
    assert (abs(counts[:, 0] - shots * chance) < 4 * np.sqrt(shots * chance) + 1).all()


def test_a_subclass_that_replaces_run_sees_the_all_zero_circuits_too():
    @frozen
    class Reversed(NumpyExecutor):
        def run(self, circuit, shots, rng):
            return NumpyExecutor.run(self, circuit, shots, rng)[:, ::-1]

    circuit = Circuit(2, [], (0, 1))
    assert Reversed().run_zero(circuit, None, np.random.default_rng(0)).tolist() == [[0, 1]]


def random_phase(rng, depth):
    """A diagonal part, or now and then one that only looks like it."""
    a, b, c = map(int, rng.permutation(4)[:3])
    if depth:
        flip = Gate(
            "x", a, **{rng.choice(["controls", "open_controls"]): (b, c)[: rng.integers(3)]}
        )
        closing = flip if rng.random() < 0.95 else Gate("x", a, controls=c)
        return [flip, *random_phase(rng, depth - 1), closing]
    angles = rng.uniform(-7, 7, (rng.choice([1, 3]), 2))
    return [
        [Gate("z", a, controls=b)],
        [Gate("p", a, angles[:, 0], open_controls=b)],
        [Gate("rz", a, angles[:, 0])],
        [Rotate(a, angles, b, "z", controls=c)],
    ][rng.integers(4)]


@pytest.mark.slow
@EXAMPLES
@given(SEEDS)
def test_a_run_of_phases_is_applied_as_one(seed):
    rng = np.random.default_rng(seed)
    run = [step for _ in range(12) for step in random_phase(rng, rng.integers(3))]
    run += [Gate("rz", i % 4, 1.0 + i) for i in range(8)]
    assert any(isinstance(step, Phases) for step in fused(run))
    turn = [Gate("h", qubit) for qubit in range(4)]
    # Under a long repeat, the run also acts on the columns of the block's matrix.
    middle = run if seed % 3 else [Repeat([*run, Gate("h", 0)], 9)]
    circuit = Circuit(4, [*turn[: rng.integers(2, 5)], *middle, *turn], range(4), 3)
    assert_lowered(exactly(circuit), circuit)


def test_the_kind_of_state_follows_the_amplitudes():
    def chosen(steps):
        plan = Simulation.of(Circuit(14, steps, range(14), batch=2), "auto", 4.0)
        return "dense" if plan.is_dense() else "sparse"

    register = range(14)
    assert chosen([Load(register, np.full(2**14, 2**-7))]) == "dense"
    assert chosen([Gate("ry", qubit, 1.0) for qubit in register]) == "dense"
    assert chosen([Load(register, np.eye(1, 2**14, 77))]) == "sparse"
    assert chosen([Gate("h", 0), *(Gate("x", q + 1, controls=q) for q in range(13))]) == "sparse"


def test_a_kept_product_follows_its_table_and_dies_with_it():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(300, 80))
    number = id(table)

    def check(rows):
        first, second = rng.integers(rows, size=20_000), rng.integers(300, size=20_000)
        expected = (table @ table.T)[first, second]
        np.testing.assert_allclose(inner_products(table, table, first, second), expected, atol=1e-9)
        return products._kept[number][1]

    kept = check(rows=200)
    assert check(rows=150) is kept
    check(rows=300)
    table[7, [3, 4]] = table[7, [4, 3]]
    check(rows=300)
    table = None
    assert number not in products._kept
