"""Reading rows to predict, with the columns and categories of the training data."""

from collections.abc import Sequence

import attrs
import numpy as np

from qk_tables.cells import counted, listed, shown
from qk_tables.codes import parse_codes
from qk_tables.dataset import Dataset
from qk_tables.draft import Draft, Request, columns_to_keep, read_draft
from qk_tables.gaps import complete
from qk_tables.names import Names, unique_names
from qk_tables.reading import Reading
from qk_tables.schema import Schema
from qk_tables.source import locate, open_table
from qk_tables.table import Table
from qkcore import InputError


def read_like(source: str, training: Schema, reading: Reading, keep: Sequence[str]) -> Dataset:
    origin = locate(source)
    with open_table(origin, reading, training.inputs) as table:
        names, notices = unique_names(table.names)
        if not table.has_header:
            names = _names_by_position(table, training)
            notices.append(f"took its columns to be {listed(names)}")
        lookup = Names(names)
        inputs = _find_inputs(lookup, training)
        label = lookup.find(training.label_column) if training.label_column else None
        request = Request(
            inputs=list(inputs),
            label=None if label in inputs else label,
            numeric_label=training.numeric_label,
            keep=columns_to_keep(keep, names),
            # A column's number is its place in the training file, whatever this file's order.
            codes=training.missing_codes
            + parse_codes(reading.missing_codes, training.file_columns or training.inputs),
            categorical={column for column, name in inputs.items() if name in training.categories},
            classes=training.classes,
        )
        # The features go by the training data's spelling of their names.
        names = tuple(inputs.get(column, name) for column, name in enumerate(names))
        draft = read_draft(table, names, request, reading).noting(*notices)
        draft = _without_partial_labels(draft.with_categories(training.categories))
        return complete(draft, origin, reading.missing, means=training.means)


def _find_inputs(lookup: Names, training: Schema) -> dict[int, str]:
    """The training data's columns in its order, each under its position in this file."""
    found: dict[int, str] = {}
    for name in training.inputs:
        column = lookup.find(name)
        if column is None or column in found:
            raise InputError(
                f"it lacks the training data's column {shown(name)}; {lookup.advice(name)}"
            )
        found[column] = name
    return found


def _without_partial_labels(draft: Draft) -> Draft:
    """Rows without a label are just the ones that the user wants predicted."""
    unlabelled = 0 if draft.labels is None else int(np.sum(draft.labels == ""))
    if not unlabelled:
        return draft
    notice = f"ignored {shown(draft.label_column or '')}, empty in {counted(unlabelled, 'row')}"
    return attrs.evolve(draft.noting(notice), labels=None)


def _names_by_position(table: Table, training: Schema) -> tuple[str, ...]:
    """Lay a headerless file out as the training file, with or without the columns not used."""
    features = set(training.inputs)
    label = {training.label_column}
    whole = training.file_columns or (*training.inputs, *filter(None, label))
    for kept in (features, set(whole), set(whole) - label, features | label):
        names = tuple(name for name in whole if name in kept)
        if len(names) == len(table.names):
            return names
    raise InputError(
        f"it has no header, and its {len(table.names)} columns do not fit the training data's "
        f"{len(features)} features ({listed(training.inputs)}); add a header"
    )
