"""The kit catches faulty components, and excuses only what is declared."""

import numpy as np
import pytest
from attrs import evolve

import qkcore
from qk_basics import Amplitude, Argmin, Classical, Hadamard, NumpyExecutor
from qkcore.testing import check


def messages(component, status):
    results = check(component.kind, component)
    return {result.name: result.message for result in results if result.status == status}


def variant(base, **members):
    """An instance of a subclass with these members, and a name that the kit has never seen."""
    return type("Variant", (base,), {"__doc__": "Altered.", "name": "variant", **members})()


def failures(base, **members):
    return messages(variant(base, **members), "failed")


@pytest.mark.parametrize("base", [Amplitude, Hadamard, Argmin, NumpyExecutor])
def test_a_variant_with_no_fault_passes(base):
    assert failures(base) == {}


def simulate(circuit, shots, rng):
    return NumpyExecutor().run(circuit, shots, rng)


def test_reversed_bit_order():
    def run(self, circuit, shots, rng):
        return simulate(evolve(circuit, measured=circuit.measured[::-1]), shots, rng)

    assert "least significant bit" in failures(NumpyExecutor, run=run)["bit_order"]


def test_one_random_stream_for_every_row():
    def run(self, circuit, shots, rng):
        exact, seed = simulate(circuit, None, rng), rng.integers(2**32)
        if shots is None:
            return exact
        rows = zip(shots, exact / exact.sum(axis=1, keepdims=True), strict=True)
        return np.array([np.random.default_rng(seed).multinomial(*row) for row in rows])

    found = failures(NumpyExecutor, run=run)
    assert found.keys() <= {"independent_rows", "small_bias"}  # it repeats one row's luck
    assert "a stream of its own" in found["independent_rows"]


def test_dropped_shots():
    def run(self, circuit, shots, rng):
        return simulate(circuit, None if shots is None else np.minimum(shots, 1024), rng)

    found = failures(NumpyExecutor, run=run)
    assert found.keys() <= {"all_shots_returned", "all_zero_outcome"}
    assert "1024 counts for 1025 shots" in found["all_shots_returned"]


def reading(change):
    """A `read` that passes each overlap and its error through `change`."""

    def read(self, pairs, counts, exact):
        total = counts.sum(axis=-1) + (not exact)
        share = (counts[..., 1] + 0.5 * (not exact)) / total
        error = 0 if exact else np.sqrt(share * (1 - share) / total)
        return pairs.distances(*change(1 - 2 * share, 2 * error))

    return read


def test_a_lost_sign():
    lossy = reading(lambda overlap, error: (abs(overlap), error))
    assert "for 4; keep the sign" in failures(Hadamard, read=lossy)["keeps_the_sign"]


def test_error_bars_too_narrow():
    assert failures(Hadamard, read=reading(lambda overlap, error: (overlap, error))) == {}
    narrow = reading(lambda overlap, error: (overlap, error / 2))
    assert "widen stderr" in failures(Hadamard, read=narrow)["error_bars"]


def test_a_padding_index_returned():
    def find(self, source, k, runner):
        source.sample_evenly()
        padding = 2 ** (source.shape[1] - 1).bit_length() - source.shape[1]
        return source.smallest(k, np.pad(source.squared, [(0, 0), (0, padding)]))

    assert "index 3 among 3 references" in failures(Argmin, find=find)["no_padding_index"]


def test_a_budget_overspent_by_a_finder():
    def find(self, source, k, runner):
        source.sample(None if source.shots is None else -(-source.shots // source.spent.shape[1]))
        return source.smallest(k)

    assert "no more than source.remaining" in failures(Argmin, find=find)["budget"]


def test_a_budget_overspent_by_an_estimator():
    def measure(self, pairs, shots, runner, earlier):
        more = None if shots is None else shots + 1
        return Hadamard.measure(self, pairs, more, runner.at("calibration"), earlier)

    assert "ran 30 shots when given 15" in failures(Hadamard, measure=measure)["budget"]


def directions(rows):
    return Amplitude().encode(rows)


def normalise_in_place(self, rows):
    rows[:] = directions(rows)
    return rows


def ignore_the_address(self, register, states, address):
    return [qkcore.Load(register, qkcore.Table(states.values, states.index[:, :1]))]


def load_magnitudes(self, register, states, address):
    return [qkcore.Load(register, qkcore.Table(abs(states.values), states.index), address)]


def flag_by_row(self, register, states, address):
    turn = qkcore.Rotate(register[-1], qkcore.Table(2 + states.values[:, 0], states.index), address)
    return [qkcore.Load(register[:-1], states, address), turn]


def off_the_books(self, pairs, shots, runner, earlier):
    own = qkcore.Runner(runner.executor, int(runner.rng().integers(2**32)))
    return Hadamard.measure(self, pairs, shots, own, earlier)


def count_twice(self, pairs, shots, runner, earlier):
    counts = Hadamard.measure(self, pairs, shots, runner, earlier)
    return counts if earlier is None else counts + 9 * earlier.reshape(counts.shape)


def peek(self, pairs, counts, exact):
    honest = Hadamard.read(self, pairs, counts, exact)
    offsets = pairs.rows[pairs.query] - pairs.rows[pairs.reference]
    return evolve(honest, squared=(offsets**2).sum(axis=-1) * pairs.unit)


def unsmoothed(self, pairs, counts, exact):
    share = counts[..., 1] / counts.sum(axis=-1)
    error = 0 if exact else np.sqrt(share * (1 - share) / counts.sum(axis=-1))
    return pairs.distances(1 - 2 * share, 2 * error)


def ranking(change):
    """A `find` that ranks the distances as `change` leaves them."""

    def find(self, source, k, runner):
        source.sample_evenly()
        return source.smallest(k, change(source.squared, runner))

    return find


def mask_in_place(self, source, k, runner):
    found = Argmin.find(self, source, k, runner)
    np.put_along_axis(source.squared, found, np.inf, axis=1)
    return found


def search_while_lucky(self, source, k, runner):
    zero = qkcore.Circuit(4, [], range(4))
    for _ in range(3):
        if not runner.run(zero, 1)[0, 0]:
            break
    return Argmin.find(self, source, k, runner)


def flip_some_bits(self, circuit, shots, rng):
    flips = [qkcore.Gate("ry", qubit, 0.4) for qubit in circuit.measured]
    return simulate(evolve(circuit, operations=[*circuit.operations, *flips]), shots, rng)


def disregarding(**declarations):
    """A `measure` that takes every encoder to declare these."""

    def measure(self, pairs, *rest):
        misread = variant(type(pairs.encoder), **declarations)
        return Hadamard.measure(self, evolve(pairs, encoder=misread), *rest)

    return measure


def dropping(**fields):
    """A `run` that resets these fields in each operation that has them."""

    def run(self, circuit, shots, rng):
        steps = [
            evolve(step, **fields) if all(hasattr(step, key) for key in fields) else step
            for step in circuit.operations
        ]
        return simulate(evolve(circuit, operations=steps), shots, rng)

    return run


def sample_for_exact(self, circuit, shots, rng):
    if shots is None:
        return simulate(circuit, np.full(circuit.batch, 10_000), rng) / 10_000
    return simulate(circuit, shots, rng)


def count_down(self, circuit, shots, rng):
    counts = simulate(circuit, shots, rng)
    if shots is not None:
        shots[:] = 0
    return counts


def search_off_the_books(self, source, k, runner):
    runner.executor.run(qkcore.Circuit(1, [], 0), np.array([1]), runner.rng())
    return Argmin.find(self, source, k, runner)


ROUNDED = reading(lambda overlap, error: (np.round(overlap * 500) / 500, np.hypot(error, 0.001)))
COARSE = ranking(lambda squared, runner: np.floor(squared))
FICKLE = ranking(lambda squared, runner: squared + 1e3 * (runner.rng().random(squared.shape) < 0.2))
OWN_STREAM = np.random.default_rng(0)  # it goes on from run to run, whatever their seeds
UNSEEDED = ranking(lambda squared, runner: squared + OWN_STREAM.random(squared.shape))
FAULTS = [
    ("described", Amplitude, {"__doc__": None}),
    ("state_shapes", Amplitude, {"encode": lambda self, rows: directions(rows) + 0j}),
    ("unit_states", Amplitude, {"encode": lambda self, rows: 0.99 * directions(rows)}),
    ("prepared_states", Amplitude, {"prepare": load_magnitudes}),
    ("addressed_states", Amplitude, {"prepare": ignore_the_address}),
    (
        "post_selection",
        Amplitude,
        {"prepare": flag_by_row, "postselected": 1, "qubits": lambda s, w: 4},
    ),
    ("right_distances", Amplitude, {"squared": lambda self, overlap, a, b: 2 - 2 * overlap}),
    ("metric_axioms", Amplitude, {"metric": "mine", "squared": lambda self, s, a, b: 2 - s}),
    (
        "every_feature_counts",
        Amplitude,
        {
            "metric": "mine",
            "encode": lambda self, rows: directions(rows[:, :2]),
            "squared": lambda self, s, a, b: 1 - s,
        },
    ),
    ("declared_sign", Amplitude, {"signed": False}),
    ("declared_queries", Amplitude, {"encode_queries": lambda s, rows, n: -directions(rows)}),
    ("batch_of_one", Amplitude, {"encode": lambda self, rows: directions(rows - rows.mean(0))}),
    ("degenerate_rows", Amplitude, {"encode": lambda s, x: x / np.linalg.norm(x, axis=1)[:, None]}),
    ("inputs_unchanged", Amplitude, {"encode": normalise_in_place}),
    ("complex_encoder", Hadamard, {"refusal": lambda self, encoder: None}),
    ("error_bars_not_inflated", Hadamard, {"read": reading(lambda s, error: (s, 10 * error))}),
    ("post_selected_encoder", Hadamard, {"measure": disregarding(postselected=0)}),
    ("per_reference_encoder", Hadamard, {"measure": disregarding(per_reference=False)}),
    ("unsigned_encoder", Hadamard, {"read": reading(lambda s, error: (s**2, error))}),
    ("aimed_shots", Hadamard, {"measure": count_twice}),
    ("ledger", Hadamard, {"measure": off_the_books}),
    ("reads_the_outcomes", Hadamard, {"read": peek}),
    ("extreme_counts", Hadamard, {"read": unsmoothed}),
    ("worst_case", Hadamard, {"worst_case": lambda self: Hadamard(layout="row")}),
    ("ties", Argmin, {"find": ranking(lambda d, runner: d - 1e-9 * np.arange(d.shape[1]))}),
    ("finds_k_in_order", Argmin, {"find": lambda *given: np.sort(Argmin.find(*given))}),
    ("inputs_unchanged", Argmin, {"find": mask_in_place}),
    ("worst_case", Argmin, {"find": search_while_lucky}),
    ("seeds", Argmin, {"find": UNSEEDED}),
    ("ledger", Argmin, {"find": search_off_the_books}),
    ("sampled_distances", Argmin, {"find": FICKLE}),
    ("elementary_gates", NumpyExecutor, {"run": dropping(open_controls=())}),
    ("table_operations", NumpyExecutor, {"run": dropping(axis="y")}),
    ("loaded_states", NumpyExecutor, {"run": dropping(inverted=False), "noisy": True}),
    ("exact_probabilities", NumpyExecutor, {"run": sample_for_exact}),
    ("inputs_unchanged", NumpyExecutor, {"run": count_down}),
    ("rows_in_order", NumpyExecutor, {"run": lambda self, *given: simulate(*given)[::-1]}),
    ("batch_of_one", NumpyExecutor, {"run": lambda self, *given: simulate(*given).squeeze()}),
    (
        "independent_calls",
        NumpyExecutor,
        {"run": lambda s, c, n, rng: simulate(c, n, np.random.default_rng(0))},
    ),
    ("seeds", NumpyExecutor, {"run": lambda s, c, n, rng: simulate(c, n, OWN_STREAM)}),
    ("bookkeeping", NumpyExecutor, {"forecast": lambda self, circuit, shots: {"seconds": 1}}),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "base", "members"), FAULTS, ids=[f"{b.kind}-{n}" for n, b, _ in FAULTS]
)
def test_other_faults_fail_the_check_that_names_them(name, base, members):
    assert not failures(base, **members)[name].startswith("raised")


@pytest.mark.parametrize(
    ("base", "members", "too_little", "enough"),
    [
        (Hadamard, {"read": ROUNDED}, {"resolution": 0.0002}, {"resolution": 0.001}),
        (Classical, {}, {"runs_circuits": True}, {"runs_circuits": False}),
        (Argmin, {"find": COARSE}, {"tolerance": lambda *_: 0.1}, {"tolerance": lambda *_: 1.0}),
        (Argmin, {"find": FICKLE}, {"success_rate": 0.97}, {"success_rate": 0.8}),
        (NumpyExecutor, {"run": flip_some_bits}, {"noisy": False}, {"noisy": True}),
    ],
    ids=["resolution", "runs_circuits", "tolerance", "success_rate", "noisy"],
)
def test_only_a_true_declaration_excuses_inexactness(base, members, too_little, enough):
    assert failures(base, **members, **too_little)
    assert failures(base, **members, **enough) == {}


def test_a_refusal_skips_with_its_reason():
    def run(self, circuit, shots, rng):
        if shots is None:
            raise qkcore.InputError("it only samples")
        return simulate(circuit, shots, rng)

    skipped = messages(variant(NumpyExecutor, run=run), "skipped")
    assert skipped["exact_probabilities"] == "it refuses exact mode: it only samples"


def test_a_wide_register_is_not_simulated():
    wide = variant(Amplitude, qubits=lambda self, width: 40, prepare=lambda self, *given: [])
    assert "40 qubits" in messages(wide, "skipped")["addressed_states"]


def test_a_crash_is_a_failure_that_says_where():
    found = failures(Amplitude, squared=lambda self, *arrays: {}["key"])
    assert "raised KeyError: 'key'" in found["right_distances"]
    assert "test_kit.py:" in found["right_distances"]
