"""Names of version 0.2 that `QuantumEstimator.worst_case` has replaced.

A dry run still goes through `stages` and `rehearse`, since a released plugin may override them.
"""

from collections.abc import Callable
from typing import Any

from attrs import frozen

from qk_learn.samples import representative_rows
from qkcore import Floats

__all__ = ["Stage", "rehearsal_rows"]


@frozen
class Stage:
    """A part of a fit that happens `times` times, of which `run` does one of several `parts`."""

    run: Callable[[Any], object]
    times: int = 1
    parts: int = 1


def rehearsal_rows(rows: Floats, chunk: int) -> tuple[Floats, int]:
    samples = representative_rows(rows, chunk)
    return samples[0][0], sum(times for _, times in samples)


class ReleasedAlgorithm:
    def stages(self, estimator: Any, rows: Floats, targets: Any) -> list[Stage]:
        return [Stage(lambda model: model.fit(rows, targets))]


class ReleasedEstimator:
    def rehearse(self: Any, X: Any) -> None:
        self.worst_case().answer(X)


class ReleasedKMeans:
    def rehearse_budget(self: Any, X: Any) -> None:
        self.start()
        self.pipeline_ = self.worst_case().fit(X).pipeline_
