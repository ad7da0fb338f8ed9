"""An executor returns each row's own counts, in the core's bit order, from the stream it is given.

Most circuits here have four qubits or fewer. A small device may refuse the wider ones.
"""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qkcore import (
    Circuit,
    Executor,
    Gate,
    InputError,
    Ints,
    Load,
    Operation,
    Rotate,
    Table,
    inverse,
)
from qkcore.executor import sampler_of
from qkcore.testing.circuits import random_circuit, reference_probabilities
from qkcore.testing.verdicts import (
    Fault,
    Inapplicable,
    implausible,
    may_refuse,
    require,
    require_close,
)

_SINGLE_PRECISION = 1e-5
_LONG = 1100  # rows, more than the jobs and chunks of most backends hold
_BIAS_ROWS = 50
_WIDE = 70  # qubits, whose outcomes fit neither in memory nor in one integer


def _coins(batch: int) -> Circuit:
    return Circuit(3, [Gate("h", qubit) for qubit in range(3)], range(3), batch)


def _run(executor: Executor, circuit: Circuit, shots: ArrayLike, seed: int = 0) -> NDArray[Any]:
    each = np.broadcast_to(shots, circuit.batch).astype(np.int64)
    return _shaped(executor.run(circuit, each, np.random.default_rng(seed)), circuit)


def _exact(executor: Executor, circuit: Circuit) -> NDArray[Any]:
    try:
        return _shaped(executor.run(circuit, None, np.random.default_rng(0)), circuit)
    except InputError as error:
        raise Inapplicable(f"it refuses exact mode: {error}") from error


def _shaped(result: NDArray[Any], circuit: Circuit) -> NDArray[Any]:
    shape = circuit.batch, 2 ** len(circuit.measured)
    require(
        np.shape(result) == shape,
        f"run returned the shape {np.shape(result)}; return (batch, 2 ** len(measured)), {shape}",
    )
    return np.asarray(result)


def _needs_ideal(executor: Executor) -> None:
    if executor.capabilities.noisy:
        raise Inapplicable("it declares that it is noisy")


def _require_distribution(executor: Executor, circuit: Circuit, advice: str) -> None:
    counts, truth = _run(executor, circuit, 4000), reference_probabilities(circuit)
    shots = counts.sum(axis=1, keepdims=True)
    require(
        not implausible(counts, shots, truth),
        f"an outcome's share is off by {abs(counts / shots - truth).max():.3f}, too much for "
        f"4,000 shots; {advice}, or declare Capabilities(noisy=True)",
    )


def all_shots_returned(executor: Executor) -> None:
    shots = np.array([1, 7, 100, 1025, 7])
    counts = _run(executor, _coins(len(shots)), shots)
    require(counts.dtype.kind in "iu" and counts.min() >= 0, "counts must be integers, 0 or more")
    problem = "a row has {found} counts for {wanted} shots; return exactly each row's own shots"
    require_close(counts.sum(axis=1), shots, 0, problem)


def bit_order(executor: Executor) -> None:
    for flipped, measured in [(0, (0, 1)), (0, (0, 1, 2)), (0, (1, 2, 0)), (2, (2, 0)), (1, (1,))]:
        counts = _run(executor, Circuit(3, [Gate("x", flipped)], measured), 400)
        found, wanted = counts[0].argmax(), 1 << measured.index(flipped)
        require(
            found == wanted,
            f"X on qubit {flipped}, measuring {measured}, gave outcome {found}, not {wanted}; the "
            "first qubit of circuit.measured is the least significant bit",
        )


def rows_in_order(executor: Executor) -> None:
    wanted = np.array([2, 0, 3, 3, 1, 0, 1])
    flips = [Gate("ry", bit, np.pi * (wanted >> bit & 1)) for bit in range(2)]
    counts = _run(executor, Circuit(2, flips, (0, 1)), [400, 300, 500, 300, 400, 500, 300])
    found = counts.argmax(axis=1)
    require(
        np.array_equal(found, wanted),
        f"rows that prepare {wanted.tolist()} read {found.tolist()}; give each row its own angles, "
        "and keep the order of rows and of bits",
    )


def elementary_gates(executor: Executor) -> None:
    _needs_ideal(executor)
    for seed in range(2):
        circuit = random_circuit(seed, qubits=3, batch=2).lowered()
        _require_distribution(executor, circuit, "check each gate, controls and open_controls too")


def table_operations(executor: Executor) -> None:
    _needs_ideal(executor)
    for seed in range(2, 4):
        circuit = random_circuit(seed, batch=2)
        _require_distribution(executor, circuit, "match circuit.lowered() on any input state")


def wide_circuits(executor: Executor) -> None:
    """Even a noisy executor must flip the right qubit of five."""
    for qubits in (5,) if executor.capabilities.noisy else (5, 8, 12):
        with may_refuse(f"{qubits} qubits"):
            _require_each_flip(executor, qubits)
            if not executor.capabilities.noisy:
                advice = f"keep every qubit and amplitude of {qubits} qubits"
                _require_distribution(executor, _spread_circuit(qubits), advice)


def _require_each_flip(executor: Executor, qubits: int) -> None:
    flips = [Gate("ry", qubit, np.pi * np.eye(qubits)[qubit]) for qubit in range(qubits)]
    found = _run(executor, Circuit(qubits, flips, range(qubits)), 200).argmax(axis=1)
    require(
        np.array_equal(found, 1 << np.arange(qubits)),
        f"flipping each of {qubits} qubits in turn gave the outcomes {found.tolist()}, not the "
        "powers of 2; run every qubit, or raise InputError for circuits so wide",
    )


def _spread_circuit(qubits: int) -> Circuit:
    """A random circuit in which every qubit's phase reaches the three that are measured."""
    rng = np.random.default_rng(qubits)
    turns = [Gate("ry", qubit, rng.uniform(0.2, 0.6, 2)) for qubit in range(qubits)]
    chain = [Gate("x", qubit + 1, controls=qubit) for qubit in range(qubits - 1)]
    middle = random_circuit(qubits, qubits, batch=2).operations[:8]
    return Circuit(qubits, [*turns, *middle, *chain], (qubits - 1, 0, qubits // 2), 2)


def _unit_vectors(count: int, width: int) -> NDArray[Any]:
    vectors = np.random.default_rng(width).normal(size=(count, width)) + 0.5
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def wide_states(executor: Executor) -> None:
    """The default estimator's circuit on 64 features, whose rows share one table of states."""
    _needs_ideal(executor)
    states = Table(_unit_vectors(4, 65), np.array([[0, 1], [0, 2], [3, 1], [2, 2]]))
    circuit = Circuit(8, [Gate("h", 0), Load(range(1, 8), states, 0), Gate("h", 0)], 0)
    with may_refuse("8 qubits"):
        _require_distribution(executor, circuit, "load every amplitude of a wide state")


def long_batches(executor: Executor) -> None:
    for batch in (30, _LONG):
        wanted = np.random.default_rng(batch).integers(4, size=batch)
        flips = [Gate("ry", bit, np.pi * (wanted >> bit & 1)) for bit in range(2)]
        with may_refuse(f"{batch:,} rows"):
            counts = _run(executor, Circuit(2, flips, (0, 1)), 100)
        wrong = np.flatnonzero((counts.argmax(axis=1) != wanted) | (counts.sum(axis=1) != 100))
        if wrong.size:
            raise Fault(
                f"row {wrong[0]} of {batch:,} does not hold the counts of its own circuit; give "
                "every row its own angles and shots, in every part that the batch is split into"
            )


def small_bias(executor: Executor) -> None:
    """With a million shots, a share that is off by a hundredth of itself shows."""
    _needs_ideal(executor)
    turns = [Gate("ry", 0, np.full(_BIAS_ROWS, 1.4)), Gate("ry", 1, 0.3)]
    for measured in [(0,), (0, 1)]:  # two outcomes are often drawn in another way than more
        circuit = Circuit(2, turns, measured)
        counts = _run(executor, circuit, 10**6 // _BIAS_ROWS).sum(axis=0)
        truth = reference_probabilities(circuit)[0]
        require(
            not implausible(counts, counts.sum(), truth),
            f"over a million shots an outcome's share is off by "
            f"{abs(counts / counts.sum() - truth).max():.4f}; draw the counts with "
            "qkcore.draw_counts, or declare Capabilities(noisy=True)",
        )


def all_zero_outcome(executor: Executor) -> None:
    """`run_zero` may take a short cut, and must still agree with `run`."""
    if type(executor).run_zero is Executor.run_zero:
        raise Inapplicable("it keeps the default run_zero, which calls run")
    for circuit in _there_and_back():
        with may_refuse(f"{circuit.qubits} qubits"):
            _require_same_zeros(executor, circuit)


def _there_and_back() -> Iterator[Circuit]:
    """Circuits that load one state and undo another, as the inversion test does, and one not."""
    yield random_circuit(5, qubits=3, batch=4)
    index = np.array([[0, 1], [0, 2], [3, 1], [2, 2], [1, 0]])
    for qubits in (2, 5):
        there, back = (_loader(qubits, index[:, [side]]) for side in (0, 1))
        for measured in (range(qubits), range(1, qubits)):
            yield Circuit(qubits, [*there, *inverse(back)], measured)


def _loader(qubits: int, index: Ints) -> list[Operation]:
    """An entangling feature map with complex amplitudes, for the rows that `index` picks."""
    angles = np.random.default_rng(qubits).uniform(0, 1.2, (qubits, 4))
    tables = [Table(each, index) for each in angles]
    return [
        *(Rotate(qubit, tables[qubit]) for qubit in range(qubits)),
        *(Gate("x", qubit + 1, controls=qubit) for qubit in range(qubits - 1)),
        *(Rotate(qubit, tables[qubit - 1], axis="z") for qubit in range(qubits)),
    ]


def _require_same_zeros(executor: Executor, circuit: Circuit) -> None:
    shots = 4000 + np.arange(circuit.batch)
    counts = np.asarray(executor.run_zero(circuit, shots, np.random.default_rng(1)))
    require(
        counts.shape == (circuit.batch, 2) and np.array_equal(counts.sum(axis=1), shots),
        "run_zero must return (batch, 2) counts that sum to each row's shots",
    )
    advice = "return the outcome of all zeros on the measured qubits, then all others together"
    try:
        exact = _exact(executor, circuit)[:, 0]
    except Inapplicable:  # two samples: of all the zeros seen, each should hold about half
        seen = counts[:, 0] + _run(executor, circuit, shots)[:, 0]
        differ = implausible(counts[seen > 0, 0], seen[seen > 0], 0.5)
    else:
        found = executor.run_zero(circuit, None, np.random.default_rng(0))
        problem = f"run_zero gave the probability {{found}}, and run {{wanted}}; {advice}"
        require_close(found, np.c_[exact, 1 - exact], _SINGLE_PRECISION, problem)
        differ = implausible(counts[:, 0], shots, exact)
    require(not differ, f"run_zero's counts differ from run's by more than chance; {advice}")


def seen_outcomes(executor: Executor) -> None:
    """`sample` lists each row's own outcomes. If it declares `sparse`, it does so at any width."""
    for qubits in (3, _WIDE) if executor.capabilities.sparse else (3,):
        wanted = np.random.default_rng(qubits).integers(2, size=(2, qubits))
        flips = [Gate("ry", qubit, np.pi * wanted[:, qubit]) for qubit in range(qubits)]
        shots, rng = np.array([200, 150]), np.random.default_rng(0)
        try:
            seen = sampler_of(executor)(Circuit(qubits, flips, range(qubits)), shots, rng)
        except InputError:
            if qubits == _WIDE:  # A small device has no room for the state, let alone its counts.
                return
            raise
        require_close(seen.totals(), shots, 0, "sample gave a row {found} of its {wanted} shots")
        require(
            np.array_equal(seen.totals(seen.bits) > shots[:, None] / 2, wanted),
            f"sample misread {qubits} qubits; give a column of bits for each of circuit.measured",
        )


def loaded_states(executor: Executor) -> None:
    """Even a noisy executor must load a state and undo it, more often than not."""
    vectors = np.array([[[0.6, -0.8]], [[0.8, 0.6]]])
    undo = Load(0, vectors[[0, 0]], inverted=True)
    found = _run(executor, Circuit(1, [Load(0, vectors), undo], 0), 400).argmax(axis=1)
    require(
        found.tolist() == [0, 1],
        "undoing a load must give 0 for the same state and 1 for an orthogonal one; run "
        "circuit.lowered() if in doubt",
    )


def exact_probabilities(executor: Executor) -> None:
    for circuit in (
        [_coins(1)] if executor.capabilities.noisy else [_coins(1), random_circuit(4, batch=2)]
    ):
        found = _exact(executor, circuit)
        problem = "with shots=None a row sums to {found}; return probabilities, or raise InputError"
        require_close(found.sum(axis=1), 1, _SINGLE_PRECISION, problem)
        if not executor.capabilities.noisy:
            problem = "with shots=None an outcome has probability {found}, not {wanted}; "
            problem += "compute it without sampling, or raise InputError"
            require_close(found, reference_probabilities(circuit), _SINGLE_PRECISION, problem)


def independent_rows(executor: Executor) -> None:
    # Two rows of 1,000 shots over 8 even outcomes coincide about twice in 10¹¹.
    distinct = len(np.unique(_run(executor, _coins(20), 1000), axis=0))
    require(
        distinct == 20,
        f"20 copies of a random circuit gave {distinct} distinct rows of counts; sample each row "
        "from a stream of its own, not from one seed used again",
    )


def independent_calls(executor: Executor) -> None:
    first, second = (_run(executor, _coins(2), 1000, seed) for seed in (1, 2))
    require(
        not (first == second).all(axis=1).any(),
        "two calls with different streams gave the same counts; take every seed from `rng`",
    )


def seeds(executor: Executor) -> None:
    if executor.capabilities.noisy:
        _exact(executor, _coins(1))  # noise with no exact mode may be a device's, with no seed
    first, second = (_run(executor, _coins(3), 1000, seed=7) for _ in range(2))
    require(np.array_equal(first, second), "one stream gave two results; draw only from `rng`")


def batch_of_one(executor: Executor) -> None:
    counts = _run(executor, Circuit(1, [Gate("ry", 0, 1.0)], 0), 1)
    require(counts.sum() == 1, f"one shot gave {counts.sum()} counts; return the shots asked for")


def inputs_unchanged(executor: Executor) -> None:
    load = Load(1, np.array([[[0.6, 0.8]], [[1.0, 0.0]]]))
    circuit, shots = Circuit(2, [Gate("ry", 0, [0.5, 1.5]), load], (0, 1)), np.array([30, 20])
    before = copy.deepcopy(circuit)
    executor.run(circuit, shots, np.random.default_rng(0))
    require(
        circuit == before and shots.tolist() == [30, 20],
        "run changed the circuit's arrays or the shots; work on a copy",
    )


def bookkeeping(executor: Executor) -> None:
    before = executor.extra_shots()
    forecast = executor.forecast(_coins(2), np.array([10, 20]))
    require(
        {*forecast} <= {"jobs", "depth", "qpu_seconds"} and min([0, *forecast.values()]) >= 0,
        f"forecast gave {dict(forecast)}; give any of jobs, depth and qpu_seconds, each 0 or more",
    )
    with executor.session("conformance", 7) as seed:
        require(seed == 7, f"session gave the seed {seed} when asked for 7; keep the user's seed")
        _run(executor, _coins(2), [10, 20])
    require(executor.extra_shots() >= before >= 0, "extra_shots fell; make it a running total")


CHECKS = (
    all_shots_returned,
    bit_order,
    rows_in_order,
    elementary_gates,
    table_operations,
    wide_circuits,
    wide_states,
    long_batches,
    small_bias,
    all_zero_outcome,
    seen_outcomes,
    loaded_states,
    exact_probabilities,
    independent_rows,
    independent_calls,
    seeds,
    batch_of_one,
    inputs_unchanged,
    bookkeeping,
)
