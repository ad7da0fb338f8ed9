"""What the checks share: rows, true distances, and a pipeline's steps taken one at a time."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkcore import (
    Circuit,
    Cost,
    DistanceEstimator,
    DistanceSource,
    Encoder,
    Executor,
    Floats,
    InputError,
    Pairs,
    Runner,
    Table,
    create,
    installed,
)
from qkcore.testing.circuits import amplitudes
from qkcore.testing.executors import CountingExecutor
from qkcore.testing.verdicts import Inapplicable, require, require_close

ROUNDING = 1e-6  # square roots of exact probabilities keep only half of their digits
_WIDEST = 16  # qubits of a register whose amplitudes are all computed


def rows(count: int, width: int = 2, seed: int = 0) -> Floats:
    """Rows that are neither centred nor of unit scale, so that a forgotten frame shows."""
    return 1 + 2 * np.random.default_rng([seed, count, width]).standard_normal((count, width))


def partners(kind: str, default: str) -> Iterator[Any]:
    """The default component of a kind, then the other installed ones that can be made."""
    yield from sorted(installed(kind), key=lambda component: component.name != default)


def in_domain(encoder: Encoder, data: Floats) -> Floats:
    """The rows, or for an encoder that refuses them, the same rows between 0 and 1, or as bits."""
    for table in (data, (1 + np.tanh((data - 1) / 4)) / 2, (data > 1).astype(np.float64)):
        with suppress(InputError):
            Pairs.of(encoder, encoder.fit(table.copy()), table, table[:0])
            return table
    return data


def pair_up(encoder: Encoder, queries: Floats, references: Floats) -> Pairs:
    encoder = encoder.for_features(queries.shape[1])
    table = in_domain(encoder, np.r_[queries, references])
    return Pairs.of(encoder, encoder.fit(table.copy()), *np.split(table, [len(queries)]))


def register_size(pairs: Pairs) -> int:
    return pairs.encoder.qubits(pairs.states.shape[1])


def counted(executor: Executor | None = None, seed: int = 0) -> Runner:
    """A runner whose executor, the default one unless given, keeps a count of its own."""
    return Runner(CountingExecutor(executor or create("executor", "numpy")), seed)


def open_source(
    estimator: DistanceEstimator, pairs: Pairs, shots: int | None, runner: Runner
) -> DistanceSource:
    adapted = estimator.adapt(pairs, shots, runner.at("calibration"))
    return DistanceSource(adapted, pairs, shots, runner)


def require_true_ledger(seen: Executor, booked: Cost) -> None:
    """Fail unless the ledger holds just what a `CountingExecutor` saw in a sampled run."""
    assert isinstance(seen, CountingExecutor)
    require(
        (seen.circuits, seen.shots) == (booked.circuits, booked.shots),
        f"the executor ran {seen.circuits} circuits and {seen.shots} shots, and the ledger has "
        f"{booked.circuits} and {booked.shots}; run every circuit through the runner or pipeline "
        "that it was given",
    )
    require(
        all(shots is not None for _, shots in seen.calls),
        "under a budget it ran a circuit with shots=None, which no device can; sample instead",
    )


def require_bound(worst: Cost, real: Cost, method: str) -> None:
    for count in ("circuits", "shots"):
        require(
            getattr(worst, count) >= getattr(real, count),
            f"a dry run counts {getattr(worst, count)} {count} and a real one ran "
            f"{getattr(real, count)}; make worst_case() run the most that {method} can",
        )


def prepared(encoder: Encoder, states: Floats) -> NDArray[np.complex128]:
    """The amplitudes that `prepare` gives each state, where post-selected qubits all read 1."""
    register = tuple(range(encoder.qubits(states.shape[1])))
    if len(register) > _WIDEST:
        raise Inapplicable(f"its {len(register)} qubits are more than the kit simulates, {_WIDEST}")
    steps = encoder.prepare(register, Table(states, np.arange(len(states))[:, None]), ())
    whole = amplitudes(Circuit(len(register), steps, register, len(states)))
    return whole[:, whole.shape[1] - (whole.shape[1] >> encoder.postselected) :]


def true_overlaps(pairs: Pairs) -> Floats:
    table = pairs.table()
    vectors = table.values if pairs.encoder.real else prepared(pairs.encoder, table.values)
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    inner = (vectors[table.index[:, 0]].conj() * vectors[table.index[:, 1]]).sum(axis=1)
    return np.reshape(inner.real if pairs.encoder.real else abs(inner) ** 2, pairs.shape)


def stated_squared(pairs: Pairs) -> Floats | None:
    """The distances that the encoder itself gives as true, if it gives any."""
    query, reference = np.broadcast_arrays(pairs.query, pairs.reference)
    stated = pairs.encoder.true_squared(pairs.rows[query.ravel()], pairs.rows[reference.ravel()])
    if stated is None:
        return None
    require(
        np.shape(stated) == (query.size,),
        f"true_squared gave the shape {np.shape(stated)} for {query.size} pairs of rows; return "
        "one distance for each",
    )
    return np.reshape(stated, pairs.shape) * pairs.unit


def true_squared(pairs: Pairs) -> Floats:
    """Euclidean distances from the rows; others as the encoder states them, or from its states."""
    if pairs.encoder.metric == "euclidean":
        offsets = pairs.rows[pairs.query] - pairs.rows[pairs.reference]
        return np.asarray((offsets**2).sum(axis=-1) * pairs.unit)
    stated = stated_squared(pairs)
    return pairs.distances(true_overlaps(pairs)).squared if stated is None else stated


def truth_for(estimator: DistanceEstimator, pairs: Pairs) -> Floats:
    """What an estimator should find. Only its own exact mode knows a metric of its own.

    That is run with queries and references exchanged, so it still tests symmetry and indexing.
    """
    if estimator.metric is None:
        return true_squared(pairs)
    source = open_source(estimator, pairs.select(pairs.reference.T, pairs.query.T), None, counted())
    source.sample_evenly()
    return source.squared.T


def require_exact_distances(estimator: DistanceEstimator, pairs: Pairs, advice: str) -> None:
    """With unlimited shots, estimates are true to within the estimator's resolution."""
    runner = counted()
    adapted = estimator.adapt(pairs, None, runner)
    source = DistanceSource(adapted, pairs, None, runner)
    source.sample_evenly()
    truth = truth_for(estimator, pairs)
    require(
        source.squared.shape == source.stderr.shape == pairs.shape,
        f"read must return arrays of the pairs' shape {pairs.shape}, not {source.squared.shape}",
    )
    rounding = coarse = ROUNDING * (pairs.unit + truth)
    if adapted.resolution:
        coarse = rounding + pairs.distances(true_overlaps(pairs), adapted.resolution).stderr
    size = f"{pairs.shape[0]} × {pairs.shape[1]} rows of {pairs.rows.shape[1]} features"
    gave = f"run exactly on {size}, {estimator.name or 'it'} and {pairs.encoder.name} gave"
    wrong = f"{gave} a squared distance of {{found}} for {{wanted}}"
    require_close(source.squared, truth, coarse, f"{wrong}; {advice}")
    hidden = f"{wrong}, outside its error bar; include the resolution in stderr"
    require_close(source.squared, truth, 3 * source.stderr + rounding, hidden)
    wide = f"{gave} a stderr of {{found}}; with no shot noise it is the declared resolution alone"
    require_close(source.stderr, 0, 2 * coarse, wide)
