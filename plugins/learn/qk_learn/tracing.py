"""The dry run: all that an estimator could send to its executor, found with nothing executed."""

import copy
from functools import partial
from typing import TYPE_CHECKING, Any

from attrs import evolve
from numpy.typing import ArrayLike

from qk_learn.algorithm import Algorithm
from qk_learn.legacy import ReleasedAlgorithm
from qk_learn.samples import representative_rows
from qkcore import NullExecutor, Trace, create

if TYPE_CHECKING:
    from qk_learn.base import QuantumEstimator


def dry_run(
    model: "QuantumEstimator",
    rows: ArrayLike,
    targets: ArrayLike | None = None,
    queries: ArrayLike | None = None,
    *,
    algorithm: Algorithm | None = None,
) -> Trace:
    """The most that fitting `model` to `rows`, and then predicting any `queries`, could run.

    `model` is left as it is. With the `algorithm` that made it, many queries take less time.
    """
    preset = create("preset", model.preset).settings() if model.preset else {}
    executor = create("executor", model.executor or preset.get("executor", "numpy"))
    null = executor if isinstance(executor, NullExecutor) else NullExecutor(executor)

    def stand_in() -> Any:
        unfitted = copy.copy(model)
        unfitted.executor = null
        unfitted.listeners = ()
        unfitted.random_state = copy.deepcopy(model.random_state) or 0
        return unfitted.worst_case()

    stages = (algorithm or ReleasedAlgorithm()).stages(stand_in(), rows, targets)  # type: ignore[arg-type]
    fitted = stand_in()
    trace = []
    for place, stage in enumerate(stages):
        calls = null.trace(partial(stage.run, stand_in() if place else fitted), stage.parts)
        if 0 < place == len(stages) - 1:  # The last of several stages is the one that loops.
            trace += [evolve(call, iterations=stage.times) for call in calls if stage.times]
        else:
            trace += [evolve(call, times=call.times * stage.times) for call in calls]
    if queries is None:
        return trace
    asked: Any = queries
    samples = [(asked, 1)]
    if algorithm is not None:
        references = algorithm.references(rows, targets)  # type: ignore[arg-type]
        samples = representative_rows(asked, fitted.pipeline_.distance.most_pairs // references)
    for sample, times in samples:
        calls = null.trace(partial(fitted.rehearse, sample), times)
        trace += [evolve(call, prediction=True) for call in calls]
    return trace
