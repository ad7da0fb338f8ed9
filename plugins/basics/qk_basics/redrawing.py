"""How many of the chosen references are truly nearest, judged from what was measured.

The spread of the true distances is learnt from all pairs together, as noise would otherwise pass
for real differences. Each distance is then redrawn from that spread and its own estimate.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qk_basics.doubt import Doubt
from qkcore import Distances, Floats, Ints, Pairs

Mask: TypeAlias = NDArray[np.bool_]

_REACH = 3  # standard errors within which a rival may still take a chosen reference's place
_STANDS_FOR = 32  # weaker rivals that each sampled one stands for, at the most
_LEARNT = 512  # close pairs that the spread is learnt from, and as many others
_LEVELS = np.linspace(0.02, 0.98, 12)  # the quantiles at which the spread has its points
_ITERATIONS = 16
_HELD = 2**13  # pairs that are redrawn at a time
_FEW = 16  # neighbours, whose ranks are quicker to count than to sort, and fit in a byte
_UNTRUSTED = 0.13  # the first weight of an angle that only noisy estimates suggest


def recall(
    pairs: Pairs, found: Distances, chosen: Ints, sample: tuple[Pairs, Distances] | None = None
) -> Floats:
    """For each query, the expected share of `chosen` that are among its k nearest.

    References that were picked for their low estimates would make short distances seem common.
    The spread is then learnt from a fair `sample` of other queries and references.
    """
    rng = np.random.default_rng(0)  # not the run's streams, which a journal depends on
    rows, k = np.arange(len(chosen))[:, None], chosen.shape[1]
    found = _finite(pairs, found)
    close = _contenders(pairs, found, chosen)
    result = np.ones(len(chosen))
    doubtful = _doubtful(found, close, chosen)
    if not len(doubtful):
        return result
    angles = Doubt.of(pairs, found, rows, chosen).angle
    if sample is None:
        spread = _spread(pairs, found, close, ~close, angles, rng)
    else:
        fair = _finite(*sample)
        near = fair.squared <= np.quantile(fair.squared, np.mean(close))
        spread = _spread(sample[0], fair, near, ~near, angles, rng)
    order = _by_threat(found, close, chosen, doubtful)

    count = np.count_nonzero(close[doubtful], axis=1, keepdims=True)
    strong = min(5 * k + 24, count.max())
    weak = np.maximum(count - strong, 0)
    samples = weak.any() * max(8, weak.max() // _STANDS_FOR)
    sampled = strong + weak * (2 * np.arange(samples) + 1) // max(2 * samples, 1)
    columns = np.concatenate([order[:, :strong], np.take_along_axis(order, sampled, 1)], axis=1)
    row, place = np.nonzero(close[doubtful[:, None], columns])
    drawn = Doubt.of(pairs, found, doubtful[row], columns[row, place]).redraw(*spread, rng)
    draws = np.full((*columns.shape, drawn.shape[1]), np.inf)
    draws[row, place] = drawn
    result[doubtful] = (_ranks(draws, k, strong, weak, rng) < k).mean(axis=(1, 2))
    return result


def chance_within(pairs: Pairs, found: Distances, edge: float) -> Floats:
    """For each pair, the chance that its true squared distance is at most `edge`."""
    rng = np.random.default_rng(0)
    found = _finite(pairs, found)
    low, high = pairs.bounds()
    chance = np.asarray(np.clip(found.squared, low, high) <= edge, dtype=np.float64)
    undecided = (low <= edge) & (edge < high) & (found.stderr > 0)
    close = undecided & (abs(found.squared - edge) < _REACH * found.stderr)
    if not close.any():
        return chance
    rows, columns = np.nonzero(close)
    sample = rng.integers(len(rows), size=_LEARNT)
    at_edge = Distances(np.full(close.shape, edge), found.stderr)
    angles = Doubt.of(pairs, at_edge, rows[sample], columns[sample]).angle
    spread = _spread(pairs, found, close, undecided & ~close, angles, rng)
    for start in range(0, len(rows), _HELD):
        at = rows[start : start + _HELD], columns[start : start + _HELD]
        chance[at] = (Doubt.of(pairs, found, *at).redraw(*spread, rng) <= edge).mean(axis=1)
    return chance


def smoothed(pairs: Pairs, reported: Distances) -> Distances:
    """Reported distances as a search sees them, with half a count added to each outcome.

    For a share s of n shots and m = 1 / (n + 1), that gives s + (½ − s)·m. Its variance is the
    reported one, s(1 − s)·m + (½ − s)²(2 − m)·m², from which m follows.
    """
    one = np.ones(pairs.shape)
    nearest = pairs.distances(one).squared
    reach = pairs.distances(-one * pairs.encoder.signed).squared - nearest
    counted = (reach > 0) & (reported.stderr > 0) & (reported.stderr < reach)
    reach = reach[counted]
    share = np.clip((reported.squared - nearest)[counted] / reach, 0, 1)
    variance = (reported.stderr[counted] / reach) ** 2
    linear, m = share * (1 - share), np.zeros_like(share)
    for _ in range(3):
        root = np.sqrt(linear**2 + 4 * (0.5 - share) ** 2 * (2 - m) * variance)
        m = np.minimum(2 * variance / (linear + root + 1e-300), 1)
    squared = reported.squared.copy()
    squared[counted] += (0.5 - share) * m * reach
    return Distances(squared, reported.stderr)


def _finite(pairs: Pairs, found: Distances) -> Distances:
    """A pair that was never measured may be anywhere within its bounds."""
    known = np.isfinite(found.stderr)
    if known.all():
        return found
    low, high = pairs.bounds()
    middle, half = (low + high) / 2, (high - low) / 2
    return Distances(np.where(known, found.squared, middle), np.where(known, found.stderr, half))


def _contenders(pairs: Pairs, found: Distances, chosen: Ints) -> Mask:
    """The chosen references, and those that may be nearer than one of them."""
    rows = np.arange(len(chosen))[:, None]
    squared = found.squared[rows, chosen]
    edge = (squared + _REACH * found.stderr[rows, chosen]).max(axis=1, keepdims=True)
    close = found.squared - _REACH * found.stderr < edge
    # A copy of the last chosen reference would be the same answer, so it is no rival.
    last = chosen[rows, squared.argmax(axis=1, keepdims=True)]
    norms = pairs.norms[pairs.reference]
    query, column = np.nonzero(close & (norms == norms[0, last]))
    states = (pairs.states[pairs.reference[0, at]] for at in (column, last[query, 0]))
    close[query, column] = np.not_equal(*states).any(axis=1)
    close[rows, chosen] = True
    return np.asarray(close)


def _doubtful(found: Distances, close: Mask, chosen: Ints) -> Ints:
    """The queries with a rival that is within reach of the chosen, given the errors of both."""
    rows = np.arange(len(chosen))[:, None]
    rivals = close.copy()
    rivals[rows, chosen] = False
    places = np.flatnonzero(rivals)
    query = places // close.shape[1]
    farthest = found.squared[rows, chosen].max(axis=1)[query]
    widest = found.stderr[rows, chosen].max(axis=1)[query]
    error = np.hypot(found.stderr.take(places), widest)
    threat = found.squared.take(places) - farthest < _REACH * error
    return np.flatnonzero(np.bincount(query[threat]))


def _by_threat(found: Distances, close: Mask, chosen: Ints, doubtful: Ints) -> Ints:
    """The references of the doubtful queries: the chosen, then by their margin in errors."""
    rows = np.arange(len(doubtful))[:, None]
    squared, stderr = found.squared[doubtful], found.stderr[doubtful]
    gap = squared - squared[rows, chosen[doubtful]].max(axis=1, keepdims=True)
    margin = np.divide(gap, stderr, out=np.zeros_like(gap), where=stderr > 0)
    margin[~close[doubtful]] = np.inf
    margin[rows, chosen[doubtful]] = -np.inf
    return np.argsort(margin, axis=1)


def _spread(
    pairs: Pairs,
    found: Distances,
    close: Mask,
    others: Mask,
    chosen: Floats,
    rng: "np.random.Generator",
) -> tuple[Floats, Floats]:
    """Angles, and how common each is, by expectation-maximisation on a sample of the pairs."""
    sorts = np.flatnonzero(close), np.flatnonzero(others)
    picks = [sort if len(sort) <= _LEARNT else rng.choice(sort, _LEARNT) for sort in sorts]
    sizes = [len(pick) for pick in picks]
    stands_for = np.repeat([len(sort) for sort in sorts] / np.maximum(sizes, 1), sizes)
    sample = Doubt.of(pairs, found, *np.divmod(np.concatenate(picks), close.shape[1]))
    assumed = np.quantile(_unseen(sample, sizes[0], rng), _LEVELS, axis=1)
    seen = [np.quantile(origin, _LEVELS) for origin in (sample.angle[: sizes[0]], chosen, [0, 1])]
    angles = np.unique(np.clip(np.r_[assumed.T, seen], 0, 1))
    likelihood = sample.likelihood(angles)
    weights = np.where(np.isin(angles, assumed), 1, _UNTRUSTED)
    for _ in range(_ITERATIONS):
        # A matrix product would wake the BLAS's threads, to spin on the simulator's cores.
        evidence = np.einsum("a,ap->p", weights, likelihood)
        weights = weights * np.einsum("ap,p->a", likelihood, stands_for / evidence) + 1e-9
    return angles, weights


def _unseen(sample: Doubt, close: int, rng: "np.random.Generator") -> Floats:
    """Two lists of angles to assume where the shots show nothing.

    Rows may differ in each direction as much as they do in norm, or may point anywhere.
    """
    features = sample.pairs.rows.shape[1]
    # On very few shots, other clusters count as close too, so only the nearer half is asked.
    angle = sample.angle[:close]
    nearer = rng.choice(np.flatnonzero(angle <= np.median(angle)), close)
    low, span = sample.low[nearer], sample.span[nearer]
    if features > 2:  # two rows seldom agree in several directions at once
        low = (low + rng.permutation(low)) / 2
    across = np.minimum(low * (features - 1), span)
    alike = np.divide(across, span, out=np.zeros_like(across), where=across > 0)
    anywhere = (1 + rng.standard_normal(close) / np.sqrt(features)) / 2
    return np.asarray(np.sqrt(np.clip([alike, anywhere], 0, 1)))


def _ranks(draws: Floats, k: int, strong: int, weak: Ints, rng: "np.random.Generator") -> Ints:
    """How many references come before each of the first k, in each draw.

    The draws past `strong` are of a sample of the query's `weak` rivals, each of which seldom wins.
    """
    if k <= _FEW:
        ranks = (draws[:, :strong, None] < draws[:, None, :k]).sum(axis=1, dtype=np.int8)
    else:
        ranks = draws[:, :strong].argsort(axis=1, kind="stable").argsort(axis=1)[:, :k]
    if not weak.any():
        return np.asarray(ranks)
    rivals = np.sort(draws[:, strong:].reshape(len(draws), -1))
    threats = np.count_nonzero(rivals < draws[:, :k].max(axis=(1, 2))[:, None], axis=1).max()
    passed = rivals[:, None, None, :threats] < draws[:, :k, :, None]
    expected = np.count_nonzero(passed, axis=3) * weak[..., None] / rivals.shape[1]
    return np.asarray(ranks + rng.poisson(expected))
