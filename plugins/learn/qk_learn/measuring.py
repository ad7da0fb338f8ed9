"""Searches whose distances are used, and so are measured apart from the choice."""

import numpy as np
from attrs import evolve

from qkcore import Floats, Ints, Nearest, Pipeline, Shots

_RESERVE = 4  # one part in this many of the budget is kept from the min finder


def ranked_nearest(
    pipeline: Pipeline, queries: Floats, references: Floats, k: int, shots: Shots
) -> Nearest:
    """`Pipeline.nearest`, with any warning of guesses left to the estimator."""
    return pipeline.nearest(queries, references, k, shots, warn=False)


def measured_nearest(
    pipeline: Pipeline, queries: Floats, references: Floats, k: int, shots: Shots
) -> Nearest:
    """As `ranked_nearest`, with the winners measured afresh within the budget.

    The counts that chose a winner lean low, and a clear winner has had few shots.
    """
    budget = pipeline.budget(shots, len(references))
    if budget is None or not pipeline.distance.runs_circuits:
        return ranked_nearest(pipeline, queries, references, k, shots)
    by_pair = pipeline.distance.unit == "pair"
    least = len(references) if by_pair else 1
    searching = max(budget - budget // _RESERVE, least)
    if budget - searching < (k if by_pair else 1):
        return ranked_nearest(pipeline, queries, references, k, shots)

    before = pipeline.cost.preparations - _outside_budget(pipeline)
    found = ranked_nearest(pipeline, queries, references, k, searching)
    spent = pipeline.cost.preparations - _outside_budget(pipeline) - before
    left = budget - min(searching, -(-spent // len(queries)))
    return _measured(pipeline, queries, references, found, left)


def _outside_budget(pipeline: Pipeline) -> int:
    return pipeline.cost.shots - pipeline.cost.shots_by_purpose.get("distances", 0)


def _measured(
    pipeline: Pipeline, queries: Floats, references: Floats, found: Nearest, shots: int
) -> Nearest:
    """`found`, in the order of new estimates that take `shots` a query."""
    chosen = np.sort(found.indices, axis=1)
    k = chosen.shape[1]
    squared, stderr = np.empty(chosen.shape), np.empty(chosen.shape)
    done = 0
    for source in pipeline.sources(queries, references, shots + len(references), k, "distances"):
        chunk = slice(done, done := done + source.shape[0])
        source.sample(_aimed(chosen[chunk], source.spent.shape[1], shots))
        again = source.reported(chosen[chunk])
        squared[chunk], stderr[chunk] = again.squared, again.stderr
    at = np.arange(len(chosen))[:, None], np.argsort(squared, axis=1, kind="stable")
    return evolve(found, indices=chosen[at], squared=squared[at], stderr=stderr[at])


def _aimed(chosen: Ints, units: int, shots: int) -> Ints:
    """Shots for the winners alone, or for the whole row where it is one unit."""
    if units == 1:
        return np.full((len(chosen), 1), shots)
    aimed = np.zeros((len(chosen), units), dtype=np.int64)
    each, spare = divmod(shots, chosen.shape[1])
    np.put_along_axis(aimed, chosen, each + (np.arange(chosen.shape[1]) < spare), axis=1)
    return aimed
