"""An encoder's states, circuits and distances agree with each other and with its declarations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qkcore import Circuit, DistanceEstimator, Encoder, Floats, Gate, Pairs, Table, create
from qkcore.operations import touched
from qkcore.pairs import as_loaded
from qkcore.testing.bench import (
    ROUNDING,
    in_domain,
    pair_up,
    partners,
    prepared,
    register_size,
    require_exact_distances,
    rows,
    stated_squared,
    true_overlaps,
    true_squared,
)
from qkcore.testing.circuits import amplitudes
from qkcore.testing.verdicts import Fault, Inapplicable, may_refuse, require, require_close

_WIDTHS = (1, 2, 3, 5, 8, 13, 30, 64, 200)  # wine has 13 features, and digits 64
_SMALL = 5  # features up to which a register too wide to simulate skips the check
_QUICK = 10  # qubits that the kit's simulator handles in a moment


def _accepted(encoder: Encoder, widths: range | tuple[int, ...]) -> Iterator[int]:
    for width in widths:
        try:
            with may_refuse("this width"):
                states = pair_up(encoder, rows(2, width), rows(1, width)).states
        except Inapplicable:
            continue
        yield width
        if np.size(states) > 3 * max(2**_QUICK, width**2):  # it grows exponentially
            return


def _widths(encoder: Encoder) -> list[int]:
    """Numbers of features that the encoder accepts. A given circuit may take just one."""
    widths = list(_accepted(encoder, _WIDTHS)) or list(_accepted(encoder, range(4, _WIDTHS[-1])))
    if not widths:
        pair_up(encoder, rows(2), rows(1))  # raises its reason
    return widths


def _usual_width(encoder: Encoder) -> int:
    return min(_widths(encoder), key=lambda width: abs(width - 3))


def _usual(encoder: Encoder) -> Pairs:
    width = _usual_width(encoder)
    return pair_up(encoder, rows(4, width), rows(3, width))


def _samples(encoder: Encoder, simulated: bool = False) -> Iterator[Pairs]:
    """Pairs at each width, or only at those whose circuits are quick to simulate."""
    widths = _widths(encoder)
    for width in widths:
        pairs = pair_up(encoder, rows(4, width), rows(3, width))
        if not simulated or width <= max(_SMALL, widths[0]) or register_size(pairs) <= _QUICK:
            yield pairs


def _by_overlap(pairs: Pairs) -> Floats:
    return pairs.distances(true_overlaps(pairs)).squared


def _follows_overlap(encoder: Encoder) -> bool:
    """False for a metric such as Hamming's, which only an estimator made for it can measure."""
    pairs = _usual(encoder)
    stated = stated_squared(pairs)
    if stated is None or encoder.metric == "euclidean":
        return True
    return np.allclose(_by_overlap(pairs), stated, atol=ROUNDING)


def _squared(pairs: Pairs) -> Floats:
    """The distances as the encoder defines them."""
    stated = stated_squared(pairs)
    return _by_overlap(pairs) if stated is None else stated


def state_shapes(encoder: Encoder) -> None:
    for pairs in _samples(encoder):
        states = pairs.states
        require(
            isinstance(states, np.ndarray) and states.ndim == 2 and len(states) == len(pairs.rows),
            f"encode must return an array of (rows, width); {len(pairs.rows)} rows gave "
            f"{np.shape(states)}",
        )
        require(
            states.dtype.kind == "f" and np.isfinite(states).all(),
            "encode must return finite floats; give complex states as angles, with real = False",
        )
        require(
            0 <= pairs.encoder.postselected < register_size(pairs),
            "qubits() must count the post-selected qubits, and at least one more",
        )


def unit_states(encoder: Encoder) -> None:
    if not encoder.real:
        raise Inapplicable("it declares real = False, so encode may return any parameters")
    for pairs in _samples(encoder):
        lengths = np.linalg.norm(pairs.table().values, axis=1)
        problem = "a state has length {found}; normalise it, or declare real = False"
        require_close(lengths, 1, 1e-11, problem)


def prepared_states(encoder: Encoder) -> None:
    if not encoder.real:
        raise Inapplicable("it declares real = False, so its circuit alone defines the overlap")
    for pairs in _samples(encoder, simulated=True):
        states = pairs.table().values
        made = prepared(pairs.encoder, states)
        made /= np.maximum(np.linalg.norm(made, axis=1, keepdims=True), 1e-300)
        require_close(
            made.conj() @ made.T,
            states @ states.T,
            ROUNDING,
            f"with {pairs.rows.shape[1]} features, two states from prepare overlap by {{found}}, "
            "and their vectors from encode by {wanted}; check prepare's angles and signs",
        )


def post_selection(encoder: Encoder) -> None:
    if not encoder.postselected:
        raise Inapplicable("it declares no post-selected qubits")
    for pairs in _samples(encoder, simulated=True):
        kept = (abs(prepared(pairs.encoder, pairs.table().values)) ** 2).sum(axis=1)
        require(kept.min() > 1e-12, "no shot survives; flags come last, and read 1 on success")
        require_close(
            kept,
            kept[0],
            ROUNDING * kept[0],
            "one state survives with probability {found} and another with {wanted}, which biases "
            "their overlap; make it the same for every row",
        )


def addressed_states(encoder: Encoder) -> None:
    """Superposed addresses, a shared index and a register that is neither first nor in order."""
    pairs = _usual(encoder)
    encoder, states = pairs.encoder, pairs.states
    size, index = register_size(pairs), np.array([[4, 0, 2], [1, 1, 6]])
    alone = prepared(encoder, states)[index]
    address, register = (0, 1), tuple(range(size + 2, 2, -1))
    steps = encoder.prepare(register, Table(states, index), address)
    stray = {qubit for step in steps for qubit in touched(step)} - {*address, *register}
    require(not stray, f"prepare acts on the qubits {stray}; use only `register` and `address`")
    circuit = Circuit(size + 3, [Gate("h", 0), Gate("h", 1), *steps], address, len(index))
    by_qubit = 2 * amplitudes(circuit).reshape(len(index), *[2] * size, 8)[..., :3]
    made = by_qubit.T.reshape(3, 2**size, len(index)).transpose(2, 0, 1)
    require_close(
        made[..., -alone.shape[-1] :],
        alone,
        ROUNDING,
        "under a superposed address an amplitude is {found}, and {wanted} when prepared alone; "
        "pass states.index and `address` to every operation that depends on the row",
    )


def right_distances(encoder: Encoder) -> None:
    if encoder.metric != "euclidean" and stated_squared(_usual(encoder)) is None:
        raise Inapplicable(f"its metric is {encoder.metric}, and it defines no true_squared")
    if not _follows_overlap(encoder):
        raise Inapplicable("no overlap gives its true_squared, so with_an_estimator checks that")
    for sample in _samples(encoder, simulated=not encoder.real):
        width = sample.rows.shape[1]
        for scale, offset in [(1, 0), (1e-2, 0), (30, 100)]:
            queries, references = (rows(count, width) * scale + offset for count in (4, 3))
            references[0], references[1] = queries[0], 2 * offset - queries[1]
            pairs = pair_up(encoder, queries, references)
            truth = true_squared(pairs)
            slack = ROUNDING * truth.max()
            gave = "gave {found} for a squared distance of {wanted}"
            advice = "make it undo encode, or declare another metric"
            problem = f"with {width} features, squared {gave}; {advice}"
            require_close(_by_overlap(pairs), truth, slack, problem)
            require_close(_squared(pairs), truth, slack, f"true_squared {gave}; correct it")


def metric_axioms(encoder: Encoder) -> None:
    data = rows(6, _usual_width(encoder))
    squared = _squared(pair_up(encoder, data, data))
    slack = ROUNDING * abs(squared).max()
    require_close(squared.diagonal(), 0, slack, "a row is {found} from itself; squared must give 0")
    problem = "a pair is {found} apart one way and {wanted} the other; make squared symmetric"
    require_close(squared, squared.T, slack, problem)
    require(squared.min() >= -slack, "a true overlap gave a negative distance; correct squared")


def every_feature_counts(encoder: Encoder) -> None:
    for width in _widths(encoder):
        pairs = _one_feature_apart(encoder, width)
        noticed = _circuits_differ(pairs)
        if encoder.real or register_size(pairs) <= _QUICK:
            squared = _squared(pairs)
            noticed &= squared > ROUNDING * squared.max()
        ignored = np.flatnonzero(~noticed.any(axis=1))
        if ignored.size:
            raise Fault(
                f"rows that differ only in feature {ignored[0]} of {width} get the same state, or "
                "a distance of 0; encode every feature, or raise InputError for rows so wide"
            )


def _one_feature_apart(encoder: Encoder, width: int) -> Pairs:
    """Pairs of shape (features, 4), whose rows differ in that feature alone."""
    queries = rows(4, width)
    references = np.tile(queries, (width, 1, 1))
    for feature in range(width):  # to the other side of the data, past any threshold
        references[feature, :, feature] = np.where(queries[:, feature] > 1, -4.3, 5.9)
    pairs = pair_up(encoder, queries, references.reshape(-1, width))
    return pairs.select(pairs.query.T, pairs.reference.reshape(width, 4))


def _circuits_differ(pairs: Pairs) -> Any:
    """Whether each pair's rows get different circuits, which needs no simulation to tell."""
    moved = (pairs.states[pairs.query] != pairs.states[pairs.reference]).any(axis=-1)
    if pairs.encoder.real:
        return moved
    register = tuple(range(register_size(pairs)))

    def circuit(row: int) -> object:
        alone = Table(pairs.states[[row]], np.zeros((1, 1), dtype=np.int64))
        return list(pairs.encoder.prepare(register, alone, ()))

    if len(register) <= 30:  # beyond that, building them all takes too long
        first = circuit(0)
        loaded = np.array([circuit(row) != first for row in pairs.reference[:, 0]])
        moved[moved[:, 0] & ~loaded] = False
    return moved


def declared_sign(encoder: Encoder) -> None:
    if encoder.signed:
        require(encoder.real, "|⟨x|y⟩|² is never negative: with real = False, signed is False too")
        return
    for width in _widths(encoder)[:4] if encoder.real else ():
        data = rows(20, width)
        least = true_overlaps(pair_up(encoder, data, np.r_[data, -data])).min()
        require(least > -ROUNDING, f"two states overlap by {least:.3g}; declare signed = True")


def declared_queries(encoder: Encoder) -> None:
    pairs = _usual(encoder)
    queries = pairs.encoder.encode_queries(pairs.rows, pairs.norms[::-1])
    require(queries.shape == pairs.states.shape, "encode_queries must return the shape of encode")
    require(
        encoder.per_reference or np.allclose(queries, pairs.states),
        "encode_queries differs from encode and is never called; declare per_reference = True",
    )


def batch_of_one(encoder: Encoder) -> None:
    """A row alone gets the state that it gets in a short table, and anywhere in a long one."""
    width = _usual_width(encoder)
    for count in (4, 20_000):
        pairs = pair_up(encoder, rows(count, width), rows(3, width))
        for row in np.linspace(0, len(pairs.rows) - 1, 7, dtype=int):
            loaded = as_loaded(pairs.encoder, pairs.rows[[row]], pairs.norms[[row]])
            alone, state = pairs.encoder.encode(loaded), pairs.states[row]
            problem = f"one row gave the shape {alone.shape}; keep 2 axes"
            require(alone.shape == (1, len(state)), problem)
            problem = "a row's state depends on its batch or on chance; take statistics in fit"
            require_close(alone[0], state, 1e-12, problem)


def degenerate_rows(encoder: Encoder) -> None:
    width = _usual_width(encoder)
    line = np.outer([-1.0, 0, 1], np.eye(width)[0])
    for what, data in [("identical rows", np.ones((2, width))), ("a row at the centre", line)]:
        with np.errstate(all="ignore"), may_refuse(what):
            pairs = pair_up(encoder, data, data)
            states = pairs.table().values
        usable = np.isfinite(states).all() and (states.any(axis=1).all() or not encoder.real)
        require(usable, f"{what} gave no valid state; give a row of norm 0 any fixed one")
        made = prepared(pairs.encoder, states)
        require(np.isfinite(made).all(), f"{what} broke prepare; take angles with arctan2")
        problem = f"{what} gave {{found}} for a squared distance of {{wanted}}; handle a norm of 0"
        require_close(_squared(pairs), true_squared(pairs), ROUNDING, problem)


def inputs_unchanged(encoder: Encoder) -> None:
    pairs = _usual(encoder)
    encoder, size = pairs.encoder, register_size(pairs)
    data = in_domain(encoder, rows(4, pairs.rows.shape[1]))
    frame = encoder.fit(data.copy())
    overlaps, index = np.linspace(0, 1, len(pairs.rows)), np.arange(len(pairs.rows))[:, None]

    def prepare(states: Floats) -> None:
        encoder.prepare(tuple(range(size)), Table(states, index), ())

    for method, arguments in [
        (encoder.fit, [data]),
        (encoder.encode, [(data - frame.center) / frame.scale]),
        (encoder.encode_queries, [pairs.rows, pairs.norms]),
        (prepare, [pairs.states]),
        (encoder.squared, [overlaps, pairs.norms, pairs.norms]),
    ]:
        given = [array.copy() for array in arguments]
        method(*given)  # type: ignore[operator]
        same = all(map(np.array_equal, given, arguments))
        require(same, f"{method.__name__} changed its argument; work on a copy")


def with_an_estimator(encoder: Encoder) -> None:
    willing = (
        each
        for each in partners("distance", "hadamard")
        if each.runs_circuits and each.metric is None and not each.refusal(encoder)
    )
    samples = [pairs for pairs in _samples(encoder) if register_size(pairs) <= 8]
    samples = [_usual(encoder), *samples[-1:]]
    if not _follows_overlap(encoder):
        _require_own_estimator(list(willing), samples)
        return
    estimator = next(willing, None)
    if estimator is None:
        raise Inapplicable("every installed estimator that runs circuits refuses it")
    advice = "prepare must hold under controls and addresses, global phase included"
    require_exact_distances(estimator, samples[-1], advice)
    layouts = [create("distance", f"hadamard:layout={layout}") for layout in ("row", "block")]
    for each in [estimator, *layouts]:
        if not each.refusal(encoder):
            require_exact_distances(each, samples[0], advice)


def _require_own_estimator(estimators: list[DistanceEstimator], samples: list[Pairs]) -> None:
    faults = []
    for estimator in estimators:
        try:
            for pairs in samples:
                require_exact_distances(estimator, pairs, "")
        except Fault as fault:
            faults.append(str(fault).partition(";")[0])
        else:
            return
    raise Fault(
        "neither its overlaps nor any installed estimator give what true_squared states; correct "
        "squared or true_squared, or install its own estimator"
        + "".join(f" ({fault})" for fault in faults)
    )


CHECKS = (
    state_shapes,
    unit_states,
    prepared_states,
    post_selection,
    addressed_states,
    right_distances,
    metric_axioms,
    every_feature_counts,
    declared_sign,
    declared_queries,
    batch_of_one,
    degenerate_rows,
    inputs_unchanged,
    with_an_estimator,
)
