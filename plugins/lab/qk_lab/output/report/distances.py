"""The distances that a run estimated, against the true ones. No circuit runs here."""

from collections.abc import Iterable

import attrs
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qk_lab.output.report.style import ACCENT, MUTED, Panel, legend_below, sample, shown
from qk_lab.output.report.summary import counted
from qkcore import Encoder, Floats, Ints, Nearest, Pairs

MOST_PAIRS = 200
_Z = 1.96


@attrs.frozen(eq=False)
class Measured:
    """One call of `Pipeline.nearest`: what it was given, and what it found."""

    queries: Floats
    references: Floats
    nearest: Nearest


def _sampled_pairs(encoder: Encoder, call: Measured, most: int) -> Floats:
    """The true value, the estimate and its standard error, as rows, for a sample of the pairs."""
    found = call.nearest
    at = np.divmod(sample(found.indices.size, most), found.indices.shape[1])
    return np.stack(
        [_true(encoder, call, at[0], found.indices[at]), found.squared[at], found.stderr[at]]
    )


def _known_metric(encoder: Encoder) -> bool:
    """Whether the encoder's own metric can be had without a circuit."""
    return encoder.metric == "euclidean" or encoder.real


def _true(encoder: Encoder, call: Measured, query: Ints, reference: Ints) -> Floats:
    queries, references = call.queries[query], call.references[reference]
    if encoder.metric == "euclidean" or not _known_metric(encoder):
        return np.asarray(((queries - references) ** 2).sum(axis=1))
    frame = encoder.fit(np.concatenate([call.queries, call.references]))
    pairs = Pairs.of(encoder, frame, queries, references)
    pairs = pairs.select(pairs.query.ravel(), pairs.reference.ravel())
    return pairs.distances(pairs.table().gather().prod(axis=1).sum(axis=1)).squared


def distances_panel(encoder: Encoder, calls: Iterable[Measured], total: int, what: str) -> Panel:
    """`calls` hold `total` pairs between them, and `what` says which pairs those are."""
    shares = ((call, -(-MOST_PAIRS * call.nearest.indices.size // total)) for call in calls)
    values = np.concatenate([_sampled_pairs(encoder, *share) for share in shares], axis=1)
    values = values[:, sample(values.shape[1], MOST_PAIRS)]
    measured = np.isfinite(values).all(axis=0)
    true, estimate, stderr = values[:, measured]
    comparable = _known_metric(encoder)
    euclidean = encoder.metric == "euclidean"
    quantity = "distance" if euclidean else f"{encoder.metric} distance²"

    def drawn(squared: Floats) -> Floats:
        """Roots, where they are lengths: squares would crowd all near pairs into one corner."""
        return np.maximum(squared, 0) ** (0.5 if euclidean else 1)

    def draw(axes: Axes) -> None:
        x = drawn(true)
        (dots,) = axes.plot(x, drawn(estimate), "o", ms=3.2, mew=0, color=ACCENT, zorder=3)
        entries: list[tuple[Artist, str]] = [(dots, "estimate")]
        if stderr.any():
            ends = drawn(estimate[:, None] + stderr[:, None] * [-_Z, _Z, np.nan])
            (bars,) = axes.plot(x.repeat(3), ends.ravel(), color=ACCENT, lw=0.9, alpha=0.45)
            entries.append((bars, "95% interval"))
        if comparable and len(true):
            span = [x.min(), x.max()]
            entries.append((axes.plot(span, span, "--", color=MUTED, lw=1)[0], "exact"))
        across = f"true {quantity}" if comparable else "true squared Euclidean distance"
        axes.set(xlabel=shown(across, 44), ylabel=shown(f"estimated {quantity}", 36))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        legend_below(axes, entries)

    note = f"{len(true):,} of {total:,} pairs" if len(true) < total else counted(total, "pair")
    caption = f"The run's own estimates {what}, after scaling."
    if not comparable:
        note += "; the two metrics differ"
        caption += " The encoder's metric is not Euclidean, so the points need not lie on a line."
    elif stderr.any():
        covered = np.mean(abs(estimate - true) <= _Z * stderr + 1e-9 * true.max())
        note += f"; {covered:.0%} of intervals hold the truth"
        caption += " These pairs were chosen for their low estimates, so with few shots fewer"
        caption += " than 95% of their intervals may hold the truth."
    elif len(true):
        note += f"; the largest error is {abs(drawn(estimate) - drawn(true)).max():.1g}"
    if stderr.any():
        caption += f" Bars span {_Z} standard errors{' of the square' * euclidean} each way,"
        caption += " and are wide where the min finder spent few shots."
    if not measured.all():
        caption += f" Of the pairs sampled, {np.sum(~measured):,} had no finite estimate."
    return Panel("Estimated and true distances", note, caption, draw)
