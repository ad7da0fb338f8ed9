"""Each experiment takes one seed's `Trial`, and yields what it measures."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import SupportsFloat

import numpy as np
from attrs import define, field, frozen
from sklearn.metrics import v_measure_score

from qk_grover.circuits import is_less
from qk_grover.durr_hoyer import DurrHoyer, descend
from qk_grover.grover import Grover, search_circuit
from qk_grover.reproduction import published
from qk_lab import load, scaler
from qk_learn import QKMeans
from qk_learn.metrics import agreement
from qkcore import Cost, Floats, Frame, Ints, Pairs, QkWarning, Runner, create

_PAPER_LIST = np.array([published.LIST])
_UNTUNED = (("iris", 2), ("iris", 5), ("iris", 8), ("blobs2", 3), ("blobs2", 5), ("moon", 2))
_LISTS = 100  # random lists for each figure and seed


@frozen
class Measurement:
    name: str
    ours: SupportsFloat
    published: float | None = None


@define
class Trial:
    """One seed's run of an experiment. Models keep their own ledgers, which go in `others`."""

    runner: Runner
    others: Cost = field(factory=Cost)

    @property
    def cost(self) -> Cost:
        return self.runner.cost + self.others


def distances(trial: Trial) -> Iterator[Measurement]:
    """The ones that three swap tests count, side by side."""
    points = list(published.SWAP_TEST_ONES)
    pairs = Pairs.of(
        create("encoder", "angle:span=none"), Frame(), np.array(points[:1]), np.array(points)
    )
    shares = (published.SHOTS + np.arange(3)) // 3  # which the three tests pool
    swap_test = create("distance", "swap-test:parallel=3")
    counts = swap_test.measure(pairs, shares, trial.runner.at("distances"), None)
    for point, ones in zip(points, counts[:, 1], strict=True):
        yield Measurement(f"against {point}", ones, published.SWAP_TEST_ONES[point])


def comparator(trial: Trial) -> Iterator[Measurement]:
    """The paper's comparison, then every pair of 5-bit integers."""
    less = is_less(np.array([4]), np.array([6]), 3, 1, trial.runner)
    yield Measurement("result qubit for 4 < 6", less[0], published.COMPARATOR_RESULT)
    yield Measurement("qubits at 3 bits", trial.runner.cost.qubits, published.COMPARATOR_QUBITS)
    left, right = np.divmod(np.arange(32**2), 32)
    right_answers = is_less(left, right, 5, 1, trial.runner) == (left < right)
    yield Measurement("right, % of all pairs of 5 bits", 100 * right_answers.mean())


def search(trial: Trial) -> Iterator[Measurement]:
    """The search on the paper's list of 13 values."""

    def counts_below(threshold: int) -> Ints:
        circuit = search_circuit(_PAPER_LIST, np.array([threshold]), 4, 1)
        return np.ravel(trial.runner.run(circuit, published.SHOTS, preparations=5, oracle_calls=2))

    listed = _PAPER_LIST[0]
    for threshold, outcome in published.SEARCH_OUTCOMES.items():
        counts = counts_below(threshold)
        if outcome in listed:
            best = listed[counts[listed].argmax()]
            yield Measurement(f"from {threshold}: most frequent listed value", best, outcome)
        yield Measurement(f"from {threshold}: most frequent outcome", counts.argmax(), outcome)
    found = Grover(bits=4).search(_PAPER_LIST.repeat(_LISTS, axis=0), 1, trial.runner)
    yield Measurement("ends at 1, % of random starts", 100 * np.mean(listed[found] == 1))


def success(trial: Trial) -> Iterator[Measurement]:
    """How often each search finds the minimum of a random list."""
    for finder in Grover(bits=4), Grover(bits=6), Grover(bits=8), DurrHoyer(bits=8):
        for length in (3, 5, 8, 16):
            lists = trial.runner.rng().integers(2**finder.bits, size=(_LISTS, length))
            found = np.take_along_axis(lists, finder.search(lists, 1, trial.runner), axis=1)
            name = f"{finder.name}, {finder.bits} bits, {length} values"
            yield Measurement(name, 100 * np.mean(found[:, 0] == lists.min(axis=1)))


def growth(trial: Trial) -> Iterator[Measurement]:
    """The oracle calls of durr-hoyer, over the root of the list's length."""
    for length in (4, 16, 64, 256, 1024):
        lists = trial.runner.rng().permuted(np.tile(np.arange(length), (_LISTS // 4, 1)), axis=1)
        steps, checks = until_held(lists, DurrHoyer(bits=10), trial.runner) / np.sqrt(length)
        yield Measurement(f"N = {length}, Grover steps alone", steps)
        yield Measurement(f"N = {length}, with the checks", steps + checks)


def until_held(lists: Ints, finder: DurrHoyer, runner: Runner) -> Floats:
    """The mean Grover steps, and the mean checks, before a row first holds its minimum."""
    rounds, least = descend(lists, finder.bits, finder.budget, runner), lists.argmin(axis=1)
    searching, calls = next(rounds)[1] != least, np.zeros(2)
    for steps, held in rounds:
        calls += searching.mean() * np.array([steps, 1])
        if not (searching := searching & (held != least)).any():
            break
    return calls


def iris(trial: Trial) -> Iterator[Measurement]:
    """QMeans on all of iris at k = 3, where the preset's bits were chosen."""
    for finder in ("grover", "grover:bits=4", "comparator"):
        agreeing, v_measure = _qmeans(trial, "iris", 3, finder)
        yield Measurement(f"{finder}: agreement, %", agreeing)
        yield Measurement(f"{finder}: v-measure, %", v_measure)


def untuned(trial: Trial) -> Iterator[Measurement]:
    """The first iterations of QMeans on other data and other k, with each search."""
    for (name, k), finder in product(_UNTUNED, ("grover", "durr-hoyer")):
        agreeing, _ = _qmeans(trial, name, k, finder, max_iter=3, most_rows=150)
        yield Measurement(f"{name}, k = {k}, {finder}", agreeing)


def _qmeans(
    trial: Trial,
    name: str,
    k: int,
    finder: str,
    max_iter: int | None = None,
    most_rows: int | None = None,
) -> tuple[float, float]:
    """The agreement and the V-measure of the preset with this finder, in percent."""
    data = load(name)
    rows = scaler("minmax").fit_transform(data.features[:most_rows])
    model = QKMeans(
        k,
        max_iter=max_iter,
        random_state=trial.runner.seed,
        preset="lefevre",
        min_finder=finder,
        executor=trial.runner.executor,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QkWarning)  # the misses are what is being measured
        model.fit(rows)
    trial.others += model.cost_
    v_measure = v_measure_score(np.asarray(data.labels)[:most_rows], model.labels_)
    return 100 * agreement(rows, model.history_), 100 * v_measure


EXPERIMENTS = {
    each.__name__: each for each in (distances, comparator, search, success, growth, iris, untuned)
}
