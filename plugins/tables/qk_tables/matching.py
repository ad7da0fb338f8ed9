"""Reading rows to predict, with the columns and categories of the training data."""

from collections.abc import Sequence

import attrs
import numpy as np

from qk_tables.categories import UNSEEN
from qk_tables.cells import Kind, counted, kind, listed, listed_rows, shown
from qk_tables.codes import parse_codes
from qk_tables.dataset import Dataset
from qk_tables.draft import Draft, Request, columns_to_keep, read_draft
from qk_tables.gaps import complete
from qk_tables.names import Names, unique_names
from qk_tables.reading import Reading
from qk_tables.schema import Schema
from qk_tables.source import locate, open_table
from qk_tables.table import Expected, Table
from qkcore import InputError


def read_like(source: str, training: Schema, reading: Reading, keep: Sequence[str]) -> Dataset:
    origin = locate(source)
    expected = Expected(training.inputs, new_rows=True, encoding=training.encoding)
    with open_table(origin, reading, expected) as table:
        names, notices = unique_names(table.names)
        if not table.has_header:
            _check_one_number(table, training, reading)
            names = _names_by_position(table, training)
            notices.append(f"took its columns to be {listed(names)}")
        lookup = Names(names)
        inputs = _find_inputs(lookup, training)
        label = lookup.find(training.label_column) if training.label_column else None
        worded = {*training.categories, *training.booleans}
        request = Request(
            inputs=list(inputs),
            label=None if label in inputs else label,
            numeric_label=training.numeric_label,
            keep=columns_to_keep(keep, names),
            # A column's number is its place in the training file, whatever this file's order.
            codes=training.missing_codes
            + parse_codes(reading.missing_codes, training.file_columns or training.inputs),
            categorical={column for column, name in inputs.items() if name in worded},
            classes=training.classes,
            marks=training.decimal_marks,
            grouped=training.grouped,
        )
        # The features go by the training data's spelling of their names.
        names = tuple(inputs.get(column, name) for column, name in enumerate(names))
        draft = read_draft(table, names, request, reading).noting(*notices)
        draft = draft.with_categories(training.categories).with_booleans(training.booleans)
        draft = _without_partial_labels(_with_unseen_settled(draft, reading.missing))
        return complete(draft, origin, reading, means=training.means)


def _check_one_number(table: Table, training: Schema, reading: Reading) -> None:
    """A line such as 1,5 may be a lone feature with a decimal comma, or a feature and its label."""
    marks = [training.decimal_marks.get(name) for name in training.inputs]
    guessed = reading.delimiter is None and reading.decimal is None
    is_pairs = table.delimiter == "," and len(table.names) == 2
    if guessed and is_pairs and marks == [","]:
        lines = [",".join(record.cells) for record in table.sample]
        if lines and all(kind(line) is Kind.NUMBER for line in lines):
            raise InputError(
                f"{shown(lines[0])} may be one number or two; "
                "give --decimal comma or --delimiter comma"
            )


def _with_unseen_settled(draft: Draft, missing: str) -> Draft:
    """A word that training did not have is in no category, unless --missing says what to do."""
    values = draft.found.values.copy() if draft.categories else draft.found.values
    notices = []
    for slot, name in enumerate(draft.inputs):
        words = draft.found.tallies[slot].words
        if name not in draft.categories or words is None:
            continue
        unseen = np.flatnonzero(values[:, slot] == UNSEEN)
        if missing != "error":
            values[unseen, slot] = np.nan
        elif len(unseen):
            notices.append(
                f"column {shown(name)}: {shown(words.at(unseen[0]))} is not among the categories "
                f"{listed(draft.categories[name])}; took all of them as 0 in "
                f"{counted(len(unseen), 'row')}: {listed_rows((unseen + 1).tolist())} "
                "(--missing drop leaves such rows out)"
            )
    return attrs.evolve(draft.noting(*notices), found=attrs.evolve(draft.found, values=values))


def _find_inputs(lookup: Names, training: Schema) -> dict[int, str]:
    """The training data's columns in its order, each under its position in this file."""
    found: dict[int, str] = {}
    for name in training.inputs:
        column = lookup.find(name)
        if column is None and name.startswith("#"):
            # The training header may have been a comment, whose mark stayed in its first name.
            column = lookup.find(name[1:])
        if column is None or column in found:
            raise InputError(
                f"it lacks the training data's column {shown(name)}; {lookup.advice(name)}"
            )
        found[column] = name
    return found


def _without_partial_labels(draft: Draft) -> Draft:
    """Rows without a label are just the ones that the user wants predicted."""
    unlabelled = int(np.sum(draft.unlabelled & ~draft.found.empty))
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
