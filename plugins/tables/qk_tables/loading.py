"""From a source to a Dataset: choosing the columns, and dealing with missing values."""

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.built_in import LABEL, means_label
from qk_tables.cells import Kind, counted, kind, listed, shown
from qk_tables.dataset import Dataset
from qk_tables.decimals import decimal_marks
from qk_tables.features import choose_features
from qk_tables.labels import read_labels
from qk_tables.names import Names, unique_names
from qk_tables.reading import Reading
from qk_tables.scan import Scan, scan
from qk_tables.source import Source, locate, open_table
from qk_tables.table import Table
from qkcore import InputError


def read(
    source: str, label: str | None, columns: Sequence[str] | None, reading: Reading
) -> Dataset:
    origin = locate(source)
    if origin.built_in and (label is None or means_label(origin.name, label)):
        label = LABEL
    named = [name for name in (label, *(columns or ())) if name and not name.strip().isdecimal()]
    with open_table(origin, reading, named) as table:
        names, notices = unique_names(table.names)
        lookup = Names(names)
        label_at = None if label is None else lookup.require(label)
        if columns is None:
            wanted = [column for column in range(len(names)) if column != label_at]
        else:
            wanted = [lookup.require(column) for column in columns]
            _check_choice(wanted, label_at, names)
        found = _scan(table, names, wanted, label_at, reading, notices)
        if columns is None:
            slots, remarks = choose_features(
                table, names, found, label is not None, reading.missing
            )
            found = _narrowed(found, slots)
            notices += remarks
        labels = None
        if label_at is not None:
            labels, remarks = read_labels(found.labels)
            notices += remarks
        draft = _draft(origin, table, names, found, labels, label_at, notices)
        return _complete(draft, table, found, reading, None)


def read_like(source: str, training: Dataset, reading: Reading) -> Dataset:
    origin = locate(source)
    with open_table(origin, reading, training.columns) as table:
        names, notices = unique_names(table.names)
        if not table.has_header:
            names = _names_by_position(table, training)
            notices.append(f"took its columns to be {listed(names)}")
        lookup, wanted = Names(names), []
        for name in training.columns:
            if (column := lookup.find(name)) is None:
                raise InputError(
                    f"it lacks the training data's column {shown(name)}; {lookup.advice(name)}"
                )
            wanted.append(column)
        _check_choice(wanted, None, names)
        label_at = lookup.find(training.label_column) if training.label_column else None
        label_at = None if label_at in wanted else label_at
        found = _scan(table, names, wanted, label_at, reading, notices)
        labels = None
        if label_at is not None:
            known = [] if training.labels is None else np.unique(training.labels).tolist()
            labels, remarks = read_labels(found.labels, known)
            notices += remarks
            # Rows without a label are just the ones that the user wants predicted.
            if unlabelled := int(np.sum(labels == "")):
                notices.append(
                    f"ignored {shown(names[label_at])}, empty in {counted(unlabelled, 'row')}"
                )
                labels, label_at = None, None
        draft = _draft(origin, table, names, found, labels, label_at, notices)
        draft = attrs.evolve(draft, columns=training.columns)
        return _complete(draft, table, found, reading, training.features)


def _check_choice(wanted: Sequence[int], label: int | None, names: Sequence[str]) -> None:
    if not wanted:
        raise InputError("--columns names no column")
    if label is not None and label in wanted:
        raise InputError(f"{shown(names[label])} cannot be both the label and a feature")
    column, count = Counter(wanted).most_common(1)[0]
    if count > 1:
        raise InputError(f"the column {shown(names[column])} is asked for more than once")


def _names_by_position(table: Table, training: Dataset) -> tuple[str, ...]:
    """Lay a headerless file out as the training file, with or without the columns not used."""
    features, label = set(training.columns), {training.label_column}
    whole = training.file_columns or (*training.columns, *filter(None, label))
    for kept in (features, set(whole), set(whole) - label, features | label):
        names = tuple(name for name in whole if name in kept)
        if len(names) == len(table.names):
            return names
    raise InputError(
        f"it has no header, and its {len(table.names)} columns do not fit the training data's "
        f"{len(features)} features ({listed(training.columns)}); add a header"
    )


def _scan(
    table: Table,
    names: Sequence[str],
    wanted: Sequence[int],
    label: int | None,
    reading: Reading,
    notices: list[str],
) -> Scan:
    # An array's numbers are stored, not written, so they have no decimal mark to choose.
    marks, remarks = decimal_marks(table, names, wanted, reading.decimal if table.sample else ".")
    found = scan(table, marks, label)
    notices += remarks + found.notices
    return found


def _narrowed(found: Scan, slots: list[int]) -> Scan:
    if len(slots) == len(found.columns):
        return found
    return attrs.evolve(
        found,
        columns=[found.columns[slot] for slot in slots],
        values=found.values.take(slots, axis=1),
        tallies=[found.tallies[slot] for slot in slots],
    )


def _draft(
    origin: Source,
    table: Table,
    names: tuple[str, ...],
    found: Scan,
    labels: NDArray[np.str_] | None,
    label: int | None,
    notices: Sequence[str],
) -> Dataset:
    """A Dataset that may still have gaps."""
    return Dataset(
        name=origin.name,
        features=found.values,
        columns=tuple(names[column] for column in found.columns),
        labels=labels,
        label_column=None if label is None else names[label],
        rows=np.arange(1, len(found.values) + 1),
        notices=(*table.notices, *notices),
        path=origin.path,
        file_columns=names,
    )


def _complete(
    draft: Dataset,
    table: Table,
    found: Scan,
    reading: Reading,
    training: NDArray[np.float64] | None,
) -> Dataset:
    """Refuse, drop or fill the gaps. Means come from `training`, or else from the rows kept."""
    gaps = np.isnan(draft.features)
    unlabelled = np.zeros(len(gaps), bool) if draft.labels is None else draft.labels == ""
    if not gaps.any() and not unlabelled.any():
        return draft
    first = _first_gap(draft, table, found, gaps, unlabelled)
    if reading.missing == "error":
        others = int(gaps.sum() + unlabelled.sum()) - 1
        more = f" (and {others:,} more like it)" if others else ""
        options = "drop, --missing mean or --columns" if gaps.any() else "drop"
        names = gaps[0].all() if table.has_header else gaps[0].any()
        header = f", or --header {found.lines[0]} if that line holds the names" * bool(
            names and table.sample
        )
        raise InputError(f"{first}{more}; correct it, or use --missing {options}{header}")

    dropped = unlabelled | gaps.any(axis=1) if reading.missing == "drop" else unlabelled
    if dropped.all():
        raise InputError(f"every row has a missing or malformed value, starting with {first}")
    features, gaps, notices = draft.features[~dropped], gaps[~dropped], list(draft.notices)
    if dropped.any():
        numbers = ", ".join(map(str, draft.rows[dropped][:8])) + ", ..." * bool(dropped.sum() > 8)
        notices.append(
            f"dropped {int(dropped.sum()):,} of {counted(len(dropped), 'row')} "
            f"for a missing or malformed value: {numbers}"
        )
    if gaps.any():
        filled = np.flatnonzero(gaps.any(axis=0))
        for slot in filled:
            known = features[~gaps[:, slot], slot] if training is None else training[:, slot]
            if not len(known):
                raise InputError(f"column {shown(draft.columns[slot])} has no number to average")
            # Dividing first keeps the sum of very large values finite.
            features[gaps[:, slot], slot] = np.sum(known / len(known))
        count, whose = int(gaps.sum()), "column's" if training is None else "training"
        notices.append(
            f"filled {counted(count, 'missing or malformed value')} with the {whose} "
            f"mean, in {listed([draft.columns[slot] for slot in filled])}"
        )
    labels = None if draft.labels is None else draft.labels[~dropped]
    return attrs.evolve(
        draft, features=features, labels=labels, rows=draft.rows[~dropped], notices=tuple(notices)
    )


def _first_gap(
    draft: Dataset, table: Table, found: Scan, gaps: NDArray[np.bool], unlabelled: NDArray[np.bool]
) -> str:
    row = int(np.argmax(gaps.any(axis=1) | unlabelled))
    place = table.place(row + 1, found.lines[row])
    slot = int(np.argmax(gaps[row]))
    first = found.tallies[slot].first
    if not gaps[row, slot] or first is None:
        return f"{place}, column {shown(draft.label_column or '')}: the label is missing"
    cell = first[1]
    if not cell:
        problem = "the value is missing"
    elif kind(cell) is Kind.NUMBER:
        problem = f"{shown(cell)} has another decimal mark than expected (--decimal sets it)"
    else:
        problem = f"{shown(cell)} is not a finite number"
    return f"{place}, column {shown(draft.columns[slot])}: {problem}"
