import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qkcore
from qk_grover import Comparator, DurrHoyer, Grover
from qk_grover.finder import levels
from qk_grover.reproduction.experiments import until_held
from qkcore import InputError, Pipeline, QkWarning, Runner
from qkcore.testing import CountingExecutor, FixedExecutor, NoiseExecutor, conformance_test

FINDERS = [Comparator(bits=4), Grover(bits=4), DurrHoyer(bits=4)]
each_finder = pytest.mark.parametrize("finder", FINDERS, ids=lambda finder: finder.name)
test_conformance = pytest.mark.slow(
    conformance_test(
        "min_finder", "comparator:bits=5,shots=3", "grover:bits=4", "durr-hoyer:bits=4,budget=6"
    )
)


def sampling_error(rate, trials):
    return 4 * np.sqrt(rate * (1 - rate) / trials)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.integers(0, 7), min_size=1, max_size=11), st.data())
def test_the_tournament_is_a_stable_sort(values, data):
    k, lists = data.draw(st.integers(1, len(values))), np.array([values, values[::-1]])
    runner = Runner(qkcore.create("executor", "numpy"), 0)
    found = Comparator(bits=3).search(lists, k, runner)
    assert np.array_equal(found, np.argsort(lists, kind="stable")[:, :k])


def test_the_tournament_replays_only_the_winners_matches(runner):
    Comparator(bits=4).search([range(16)], 3, runner)
    assert runner.cost.oracle_calls == runner.cost.circuits == 15 + 2 * 4


@pytest.mark.slow
def test_durr_hoyer_finds_99_percent_of_minima_from_2_to_64_values(runner):
    rng, hits = np.random.default_rng(0), []
    for length in (2, 3, 4, 5, 7, 9, 12, 16, 23, 33, 64):
        lists = rng.integers(64, size=(min(256, 2048 // length), length))
        hits.append(DurrHoyer(bits=6).search(lists, 1, runner)[:, 0] == lists.argmin(axis=1))
        assert hits[-1].mean() >= 0.99 - sampling_error(0.99, len(lists))
    assert np.concatenate(hits).mean() >= 0.99


@pytest.mark.slow
def test_durr_hoyers_calls_until_it_holds_the_minimum_grow_as_the_root(runner):
    rng, lengths = np.random.default_rng(0), np.array([16, 64, 256])
    lists = [rng.permuted(np.tile(np.arange(length), (40, 1)), axis=1) for length in lengths]
    steps, checks = np.transpose([until_held(each, DurrHoyer(bits=8), runner) for each in lists])
    # A row's calls spread by about 0.7 of their mean, so a slope is good to 0.06.
    slope = np.polyfit(np.log(lengths), np.log(steps + checks), 1)[0]
    assert slope == pytest.approx(0.5, abs=3 * 0.06)
    assert (steps + checks < 3 * np.sqrt(lengths)).all()
    assert (steps < 2 * np.sqrt(lengths)).all()


@pytest.mark.parametrize("length", [2, 5, 64])
def test_durr_hoyer_books_every_lookup_that_its_circuits_hold(length):
    executor = CountingExecutor(NoiseExecutor())
    DurrHoyer(bits=6).search([range(length)] * 3, 1, runner := Runner(executor, 0))
    steps = [s for c, _ in executor.calls for s in c.operations if isinstance(s, qkcore.Repeat)]
    calls = sum(step.times + 1 for step in steps)
    assert runner.cost.oracle_calls == 3 * calls
    assert 12 * np.sqrt(length) - 2 < calls <= 12 * np.sqrt(length)


@pytest.mark.parametrize("finder", [Comparator(bits=4), DurrHoyer(bits=4)], ids=str)
def test_the_k_smallest_come_in_order_with_ties_to_the_lower_index(finder, runner):
    found = finder.search([[9, 2, 15, 2, 0], [3, 3, 3, 3, 3]], 5, runner)
    assert found.tolist() == [[4, 1, 3, 0, 2], [0, 1, 2, 3, 4]]


@pytest.mark.parametrize(
    ("values", "index", "grovers_rate"), [([7, 5, 6, 2], 3, 0.96), ([5, 3, 4], 1, 0.66)]
)
def test_small_lists_at_the_documented_rates(values, index, grovers_rate, runner):
    rates = {Comparator(bits=3): 1, DurrHoyer(bits=3): 0.99, Grover(bits=3): grovers_rate}
    for finder, rate in rates.items():
        found = finder.search([values] * 200, 1, runner)
        assert abs(np.mean(found == index) - rate) <= sampling_error(rate, 200)


@each_finder
def test_equal_values_and_a_list_of_one(finder, runner):
    assert finder.search([[9]], 1, runner).tolist() == [[0]]
    assert runner.cost.circuits == 0
    assert finder.search([[2, 2, 2]], 1, runner).tolist() == [[0]]


def test_the_papers_search_finds_about_two_minima_in_three(runner):
    rng = np.random.default_rng(0)
    lists = [rng.integers(16, size=(100, length)) for length in range(3, 9)]
    hits = [Grover(bits=4).search(each, 1, runner)[:, 0] == each.argmin(axis=1) for each in lists]
    assert np.mean(hits) == pytest.approx(0.65, abs=sampling_error(0.65, 600))


def modelled_success(values, bits):
    """The chance that the paper's search ends at the minimum, with unlimited shots, in NumPy."""
    every, distinct = np.arange(2**bits), np.unique(values)
    times = max(1, round(np.pi / 4 * np.sqrt(2**bits / len(distinct)) - 0.5))

    def success(held, rounds):
        if not rounds:
            return held == distinct[0]
        state = np.full(2**bits, 2 ** (-bits / 2))
        for marked in [np.isin(every, values)] * times + [every < held] * times:
            state = np.where(marked, -state, state)
            state = 2 * state.mean() - state
        weights = state[distinct] ** 2
        likeliest = distinct[np.isclose(weights, weights.max())]
        ends = [
            success(seen, rounds - 1) if seen < held else success(held, 0) for seen in likeliest
        ]
        return np.mean(ends)

    return np.mean([success(start, np.ceil(np.sqrt(len(distinct)))) for start in values])


@pytest.mark.parametrize(
    "values", [[1, 9, 14], [2, 3, 7, 12, 13], [5, 6, 8, 11], [0, 4, 5, 6, 15, 3]]
)
def test_the_papers_search_succeeds_as_often_as_its_model(values, runner):
    """Without its amplification of smaller values, or its comparison of a find, it does not."""
    found = Grover(bits=4, shots=10**6).search([values] * 1000, 1, runner)
    rate = modelled_success(values, 4)
    assert abs(np.mean(found == 0) - rate) <= sampling_error(rate, 1000)


def test_the_ledger_counts_the_searches_that_missed_and_their_answers_stand():
    references = np.arange(6.0)[:, None]
    pipeline = Pipeline(distance="classical", min_finder="grover:bits=8", seed=0)
    with pytest.warns(QkWarning, match="missed the minimum.*durr-hoyer"):
        found = pipeline.nearest(np.full((40, 1), -0.5), references).indices
    assert pipeline.cost.searches == 40
    assert pipeline.cost.missed_searches == np.count_nonzero(found) > 0


@pytest.mark.parametrize("finder", [Comparator(), DurrHoyer()], ids=str)
@pytest.mark.parametrize("far", [[1e4], [-1e10], [1e6, -1e8, 1e10]])
def test_far_references_leave_the_near_ones_their_levels(finder, far, runner):
    pipeline = Pipeline(distance="classical")
    references = np.array([1.2, 1.1, 1.0, *far])[:, None]
    pairs = qkcore.Pairs.of(pipeline.encoder, qkcore.Frame(), np.array([[0.1]]), references)
    source = qkcore.DistanceSource(pipeline.distance, pairs, None, runner)
    assert finder.find(source, 3, runner).tolist() == [[2, 1, 0]]


@each_finder
def test_rows_share_the_calls_to_the_executor(finder):
    executor = CountingExecutor(NoiseExecutor())
    lists = np.random.default_rng(0).integers(16, size=(500, 4))
    finder.search(lists, 1, Runner(executor, 0))
    assert len(executor.calls) <= 24


@each_finder
def test_noise_brings_the_search_to_chance(finder):
    lists = np.random.default_rng(0).permuted(np.tile([1, 4, 6, 9, 13], (2000, 1)), axis=1)
    found = finder.search(lists, 1, Runner(NoiseExecutor(), 0))[:, 0]
    hits = np.mean(found == lists.argmin(axis=1))
    assert hits == pytest.approx(0.2, abs=sampling_error(0.2, 2000))


@each_finder
@pytest.mark.parametrize("executor", [NoiseExecutor(), FixedExecutor(0), FixedExecutor(-1)])
@pytest.mark.parametrize("length", [3, 5, 6])
def test_no_outcome_makes_padding_or_a_past_winner_win(finder, executor, length):
    lists = np.random.default_rng(0).integers(16, size=(40, length))
    found = finder.search(lists, length, Runner(executor, 0))
    assert (np.sort(found) == np.arange(length)).all()


@each_finder
def test_the_worst_case_costs_no_less_than_a_real_search(finder, runner):
    lists = np.random.default_rng(0).integers(16, size=(30, 5))
    finder.search(lists, 2, runner)
    finder.worst_case().search(lists, 2, dry := Runner(FixedExecutor(), 1))
    for count in ("circuits", "shots", "oracle_calls"):
        assert getattr(dry.cost, count) >= getattr(runner.cost, count)


def test_a_distances_integer_does_not_depend_on_the_other_estimates(runner):
    pipeline, rows = Pipeline(), np.random.default_rng(0).normal(size=(6, 2))
    pairs = qkcore.Pairs.of(pipeline.encoder, qkcore.Frame.of(rows), rows[:1], rows[1:])
    source = qkcore.DistanceSource(pipeline.distance, pairs, None, runner)
    source.sample_evenly()
    before = levels(source, 8)
    source.squared[0, :2] = -1, np.inf
    assert levels(source, 8).tolist() == [[0, 255, *before[0, 2:]]]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_eight_bits_tell_near_neighbours_apart_beside_a_far_one(unit):
    references = np.array([[100], [1.5], [0.5], [1], [-40]]) * unit
    found = Pipeline(min_finder="comparator:bits=8").nearest([[0]], references, 5, "exact")
    assert found.indices.tolist() == [[2, 3, 1, 4, 0]]


@pytest.mark.parametrize(
    ("lists", "k", "message"),
    [
        ([[16]], 1, "from 0 to 15"),
        ([[-1]], 1, "from 0 to 15"),
        ([[0.5]], 1, "must be integers"),
        ([1, 2], 1, "shape"),
        ([[1, 2]], 3, "from 1 to 2"),
    ],
)
def test_bad_lists_are_refused(lists, k, message, runner):
    with pytest.raises(InputError, match=message):
        Comparator(bits=4).search(lists, k, runner)
