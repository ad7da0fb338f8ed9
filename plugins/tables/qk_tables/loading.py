"""From a source to a Dataset: which columns are the label, the features and their categories."""

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from qk_tables import limits
from qk_tables.built_in import LABEL, means_label
from qk_tables.cells import listed, shown
from qk_tables.codes import parse_codes
from qk_tables.dataset import Dataset
from qk_tables.draft import Draft, Request, columns_to_keep, read_draft
from qk_tables.features import choose_features, is_text
from qk_tables.gaps import complete
from qk_tables.names import Names, as_ranges, is_positional, unique_names
from qk_tables.reading import Reading
from qk_tables.source import locate, open_table
from qk_tables.table import Expected
from qkcore import InputError

_NAMES_SHOWN = 12


def read(
    source: str,
    label: str | None,
    columns: Sequence[str] | None,
    reading: Reading,
    expect: str | None,
    keep: Sequence[str],
) -> Dataset:
    origin = locate(source)
    if origin.built_in and label is None and expect != "numbers":
        label = LABEL
    if origin.built_in and label is not None and means_label(origin.name, label):
        label = LABEL
    asked = (label, *(columns or ()), *reading.exclude, *reading.categories)
    known = [name for name in asked if name and not is_positional(name)]
    with open_table(origin, reading, Expected(known)) as table:
        names, renamed = unique_names(table.names)
        label_at = table.label if label is None else Names(names).require(label, "--label")
        inputs = _candidates(names, label_at, columns, reading.exclude)
        request = Request(
            inputs=inputs,
            categorical=_declared(reading.categories, names, inputs),
            label=label_at,
            numeric_label=expect == "numbers",
            keep=columns_to_keep(keep, names),
            codes=parse_codes(reading.missing_codes, names),
        )
        draft = read_draft(table, names, request, reading).noting(*renamed)
        doubts = []
        if columns is None:
            choice = choose_features(
                table,
                names,
                draft.found,
                label_at is not None,
                reading.missing,
                request.categorical,
            )
            draft = attrs.evolve(draft, found=draft.found.narrowed(choice.slots))
            draft = draft.with_booleans(choice.booleans).noting(*choice.notices)
            doubts = choice.doubts
        draft = draft.with_categories(_categories(draft))
        if expect:
            _check_label(draft, expect, reading.missing, doubts)
        return complete(draft, origin, reading, doubts=doubts)


def _candidates(
    names: Sequence[str], label: int | None, columns: Sequence[str] | None, exclude: Sequence[str]
) -> list[int]:
    """The columns that the user's options allow as features."""
    lookup = Names(names)
    if columns is None:
        wanted = [column for column in range(len(names)) if column != label]
    else:
        wanted = lookup.select(columns, "--columns", label)
        _check_choice(wanted, label, names)
    excluded = set(lookup.select(exclude, "--exclude"))
    if wanted and excluded.issuperset(wanted):
        raise InputError("--exclude leaves no column to use as a feature")
    return [column for column in wanted if column not in excluded]


def _declared(items: Sequence[str], names: Sequence[str], inputs: Sequence[int]) -> list[int]:
    """The columns that --categories names."""
    declared = Names(names).select(items, "--categories")
    if unused := [names[column] for column in declared if column not in inputs]:
        raise InputError(
            f"--categories names {listed(unused)}, which --label, --columns or --exclude keeps "
            "from the features"
        )
    return declared


def _check_choice(wanted: Sequence[int], label: int | None, names: Sequence[str]) -> None:
    if not wanted:
        raise InputError("--columns names no column")
    if label is not None and label in wanted:
        raise InputError(
            f"{shown(names[label])} cannot be both the label and a feature; take it from --columns"
        )
    column, count = Counter(wanted).most_common(1)[0]
    if count > 1:
        raise InputError(f"--columns asks for {shown(names[column])} more than once")


def _categories(draft: Draft) -> dict[str, tuple[str, ...]]:
    """The values of each feature that holds text, or is declared to hold categories."""
    found = {}
    booleans = set(draft.booleans)
    for slot, name in enumerate(draft.inputs):
        declared = draft.found.columns[slot] in draft.request.categorical
        if name in booleans:
            continue
        if not declared and not is_text(draft.found, slot):
            continue
        words = draft.found.tallies[slot].words
        if words is None or len(words.categories()) > limits.CATEGORIES:
            place = as_ranges([draft.found.columns[slot]], draft.names)
            remedy = "take it from --categories and " if declared else ""
            raise InputError(
                f"column {shown(name)} holds text, with more than the limit of {limits.CATEGORIES} "
                f"categories; {remedy}leave it out with --exclude {place}"
            )
        if not words.categories():
            raise InputError(f"column {shown(name)} is empty, so it has no categories")
        found[name] = words.categories()
    return found


def _check_label(draft: Draft, expect: str, missing: str, doubts: Sequence[str]) -> None:
    if draft.labels is not None:
        if expect == "numbers" and np.all(draft.labels == ""):
            raise InputError(
                f"{shown(draft.label_column or '')} holds no numbers to predict; "
                "name another column with --label, or classify instead"
            )
        return
    names = draft.names
    has = listed(names, _NAMES_SHOWN)
    if len(names) > _NAMES_SHOWN:
        has += f", ending with {shown(names[-1])}"
    choices = f"it has {has}" if draft.table.has_header else f"1 to {len(names)}, or last"
    # All that would stop the next try is said now.
    problems = [f"name the column of {expect} with --label ({choices})", *doubts]
    if missing == "error" and np.isnan(draft.found.values).any():
        problems.insert(1, "some values are missing: use --missing drop or --missing mean")
    raise InputError(". Also, ".join(problems))
