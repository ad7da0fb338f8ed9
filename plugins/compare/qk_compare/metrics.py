"""The scores and costs that a comparison can be about."""

import math
from typing import Literal, TypeAlias

from attrs import frozen

from qkcore import InputError

Measure: TypeAlias = Literal["shots", "gates"]


@frozen
class Metric:
    """`name` is the score's key in a run's document. `sign` is −1 where less is better.

    A `likeness` measures how near a run came to the classical one, which therefore scores 1.
    """

    name: str
    title: str
    task: str
    low: float = 0.0
    high: float = 1.0
    sign: int = 1
    likeness: bool = False

    @property
    def near_one(self) -> bool:
        """Good runs approach 1, so a plot shows how far short of it they fall."""
        return self.high == 1 and self.name != "silhouette"

    def show(self, value: float) -> str:
        return format(value, ".4f" if self.high == 1 else ".6g")


METRICS = {
    metric.name: metric
    for metric in (
        Metric("agreement", "Agreement", "cluster", likeness=True),
        Metric("v_measure", "V-measure", "cluster"),
        Metric("silhouette", "Silhouette", "cluster", low=-1.0),
        Metric("sse", "SSE", "cluster", high=math.inf, sign=-1),
        Metric("accuracy", "Accuracy", "classify"),
        Metric("jaccard", "Jaccard", "classify", likeness=True),
        Metric("average_jaccard", "Average Jaccard", "classify", likeness=True),
        Metric("r2", "R²", "regress", low=-math.inf),
        Metric("rmse", "RMS error", "regress", high=math.inf, sign=-1),
    )
}


def choose_metric(name: str | None, task: str, target: float | None) -> Metric:
    """The named metric, or the task's first, after checking that it suits the task and target."""
    known = [metric.name for metric in METRICS.values() if metric.task == task]
    metric = METRICS[name or known[0]]
    if metric.task != task:
        raise InputError(f"{name} needs --task {metric.task}; {task} has {', '.join(known)}")
    if target is not None and not (metric.low <= target <= metric.high and math.isfinite(target)):
        span = f"from {metric.low:g} to {metric.high:g}"
        raise InputError(f"--target must be a value of {metric.name}, {span}, not {target:g}")
    return metric
