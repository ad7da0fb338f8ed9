"""The cells of a comparison: data sets × methods × shots × seeds."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np

from qk_compare.identity import cell_key, data_digest, method_identity
from qk_compare.legacy import RELEASES, as_released
from qk_compare.methods import Method
from qk_compare.store import Result, Store
from qk_lab import Parts, Study, complete_parts, study_of
from qk_learn import Task
from qk_tables import Dataset
from qkcore import Executor, InputError, Shots

MOST_CELLS = 100_000
_OF_A_STUDY = ("scale", "pca", "folds", "fold_seed")
_RUNGS = 6  # budgets in the default ladder, which then ends near 1,024 shots a reference


@attrs.frozen(eq=False)
class Cell:
    """One run. `parts` hold its shots, its seed and its executor; `key` names it in the store.

    `released_keys` has the name that each earlier release would have given it. `stored_by` is
    the release whose result stands for it, if one does.
    """

    method: str
    study: Study
    parts: Parts
    key: str
    released_keys: Mapping[str, str] = attrs.field(factory=dict)
    stored_by: str | None = None

    @property
    def data(self) -> str:
        return self.study.data.name


def study_for(task: Task, data: Dataset, method: Method, settings: Mapping[str, Any]) -> Study:
    """What a method does with a data set. Settings that are None get their defaults."""
    flags = {name: value for name, value in settings.items() if value is not None}
    own = {name: flags.pop(name) for name in _OF_A_STUDY if name in flags}
    if task == "cluster" and data.labels is not None:
        flags.setdefault("k", len(np.unique(data.labels)))
    study = study_of(method.configured(task, flags), data, **own)
    study.check_sizes()  # once and now, not in every cell
    return study


def ladder(study: Study) -> list[Shots]:
    """The default budgets: from the power of two that measures each reference once, times four."""
    lowest = 2 ** (study.references() - 1).bit_length()
    return [lowest * 4**rung for rung in range(_RUNGS)]


def grid_cells(
    task: Task,
    tables: Sequence[tuple[Dataset, Mapping[str, Any]]],
    methods: Sequence[Method],
    budgets: Sequence[Shots],
    seeds: Sequence[int],
    executor: Executor,
) -> list[Cell]:
    """Every cell, in the table's order. `tables` are the data sets, each with its settings."""
    size = len(tables) * len(methods) * (len(budgets) or _RUNGS) * len(seeds)
    if size > MOST_CELLS:
        raise InputError(f"the grid has {size:,} cells, past the limit of {MOST_CELLS:,}")
    cells = []
    for data, settings in tables:
        digest = data_digest(data)
        for method in methods:
            study = study_for(task, data, method, settings)
            parts = complete_parts(attrs.evolve(method.parts(), executor=executor), study.algorithm)
            identity = method_identity(study, parts)
            released = {release: as_released(identity, release) for release in RELEASES}
            for shots, seed in product(budgets or ladder(study), seeds):
                key = cell_key(digest, identity, shots, seed)
                keys = {name: cell_key(digest, it, shots, seed) for name, it in released.items()}
                chosen = attrs.evolve(parts, shots=shots, seed=seed)
                cells.append(Cell(method.name, study, chosen, key, keys))
    return cells


def look_up(cells: Sequence[Cell], store: Store) -> tuple[list[Cell], dict[str, Result]]:
    """The cells' stored results. A cell that only an earlier release has run takes its key."""
    found = list(cells)
    results = store.read(cell.key for cell in found)
    for release in RELEASES:
        missing = (cell for cell in found if cell.key not in results)
        earlier = store.read(cell.released_keys[release] for cell in missing)
        for place, cell in enumerate(found):
            if (key := cell.released_keys[release]) in earlier:
                found[place] = attrs.evolve(cell, key=key, stored_by=release)
        results |= earlier
    return found, results
