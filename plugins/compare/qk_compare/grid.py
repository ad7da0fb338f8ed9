"""The cells of a comparison: data sets × methods × shots × seeds."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np

from qk_compare.identity import Task, cell_key, data_digest, method_identity
from qk_compare.methods import Method
from qk_lab.runs.classification import ClassifyTask
from qk_lab.runs.clustering import ClusterTask
from qk_lab.runs.parts import Parts
from qk_tables import Dataset
from qkcore import Executor, InputError, Shots

MOST_CELLS = 100_000
_RUNGS = 6  # budgets in the default ladder, which then ends near 1,024 shots a reference


@attrs.frozen(eq=False)
class Cell:
    """One run. `parts` hold its shots, its seed and its executor; `key` names it in the store."""

    method: str
    task: Task
    parts: Parts
    key: str

    @property
    def data(self) -> str:
        return self.task.data.name


def task_for(kind: str, data: Dataset, settings: Mapping[str, Any]) -> Task:
    """What to do with a data set. Settings that are None get their defaults."""
    given = {name: value for name, value in settings.items() if value is not None}
    if kind == "classify":
        return ClassifyTask(data=data, k=given.pop("k", 5), **given)
    classes = 3 if data.labels is None else len(np.unique(data.labels))
    return ClusterTask(data=data, k=given.pop("k", classes), **given)


def ladder(task: Task) -> list[Shots]:
    """The default budgets: from the power of two that measures each reference once, times four."""
    if isinstance(task, ClusterTask):
        references = task.k
    else:
        references = max(len(split.training) for split in task.splits(Parts()))
    return [1 << (references - 1).bit_length() + 2 * rung for rung in range(_RUNGS)]


def grid_cells(
    tasks: Sequence[Task],
    methods: Sequence[Method],
    budgets: Sequence[Shots],
    seeds: Sequence[int],
    executor: Executor,
) -> list[Cell]:
    """Every cell, in the table's order. With no `budgets`, each task gets its `ladder`."""
    size = len(tasks) * len(methods) * (len(budgets) or _RUNGS) * len(seeds)
    if size > MOST_CELLS:
        raise InputError(f"the grid has {size:,} cells, past the limit of {MOST_CELLS:,}")
    cells = []
    for task in tasks:
        # Listing the folds also refuses, once and now, a k or folds that no cell could run with.
        default, digest = ladder(task), data_digest(task.data)
        for method in methods:
            own = task
            if isinstance(task, ClusterTask):
                own = attrs.evolve(task, update=method.update)
            parts = attrs.evolve(method.parts(), executor=executor)
            identity = method_identity(own, parts)
            for shots, seed in product(budgets or default, seeds):
                key = cell_key(digest, identity, shots, seed)
                chosen = attrs.evolve(parts, shots=shots, seed=seed)
                cells.append(Cell(method.name, own, chosen, key))
    return cells
