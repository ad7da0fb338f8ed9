"""How each estimator's error falls with the preparations that it spends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from qk_lab import Series
from qkcore import Cost, Pipeline

_ROWS, _FEATURES = 12, 3  # of the queries, and of the references
_BUDGETS = (2**6, 2**8, 2**10, 2**12, 2**14)  # preparations a pair


@frozen
class Curve:
    """An estimator, the slope that theory gives it, and a (distance, budget) for each point."""

    title: str
    theory: float | None
    points: Sequence[tuple[str, int]]


def _by_budget(title: str, theory: float | None, distance: str) -> Curve:
    return Curve(title, theory, [(distance, budget) for budget in _BUDGETS])


CURVES = {
    "hadamard": _by_budget("hadamard", -0.5, "hadamard"),
    "amplitude-estimation": Curve(
        "amplitude-estimation:repeats=9",
        -1,
        [(f"amplitude-estimation:bits={bits},repeats=9", 9) for bits in (3, 5, 7, 9, 10)],
    ),
    "amplified": _by_budget("amplified:depth=512", -1, "amplified:depth=512"),
    "capped": _by_budget("amplified:depth=16", None, "amplified:depth=16"),
}


def measure(curve: Curve, series: Series) -> tuple[dict[str, Any], Cost]:
    """The root-mean-square error in d² at each point, on standard normal rows, and its slope."""
    errors, spent = np.empty((2, series.runs, len(curve.points)))
    cost = Cost()
    for run, seed in enumerate(series.seeds):
        queries, references = np.random.default_rng(seed).normal(size=(2, _ROWS, _FEATURES))
        true = ((queries[:, None] - references) ** 2).sum(axis=2)
        for at, (distance, budget) in enumerate(curve.points):
            pipeline = Pipeline(distance=distance, executor=series.executor, seed=seed)
            found = pipeline.distances(queries, references, budget * _ROWS).squared
            cost += pipeline.cost
            errors[run, at] = np.sqrt(np.mean((found - true) ** 2))
            spent[run, at] = pipeline.cost.preparations / true.size
    preparations, error = spent.mean(axis=0), np.sqrt((errors**2).mean(axis=0))
    result = {
        "distance": curve.title,
        "theory": curve.theory,
        "slope": np.polyfit(np.log(preparations), np.log(error), 1)[0],
        "slopes": np.polyfit(np.log(preparations), np.log(errors.T), 1)[0],
        "preparations": preparations,
        "error": error,
    }
    return result, cost
