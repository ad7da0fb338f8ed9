"""From a draft to a Dataset: refusing, dropping or filling its missing values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qk_tables.categories import feature_names, one_hot
from qk_tables.cells import counted, listed, listed_rows, shown
from qk_tables.codes import far_value_notices
from qk_tables.dataset import Dataset
from qk_tables.draft import Draft
from qk_tables.features import may_be_categories
from qk_tables.names import as_ranges
from qk_tables.reading import Reading
from qk_tables.source import Source
from qkcore import InputError

_MOST_TO_EXCLUDE = 5
_WORTH_EXCLUDING = 1.25  # times the rows that are left


def complete(
    draft: Draft,
    origin: Source,
    reading: Reading,
    *,
    doubts: Sequence[str] = (),
    means: Sequence[float] | None = None,
) -> Dataset:
    """`means` are those of the training data, for rows to predict."""
    for_training = means is None
    values = draft.found.values
    doubts = [*doubts, *_far_value_notices(draft, for_training)]
    notices = [*draft.table.notices, *draft.notices, *doubts]
    # An empty row asks for no prediction, but the rows below it keep their numbers.
    empty = draft.found.empty & (not for_training)
    if empty.all():
        raise InputError("it has a header but no data rows")
    if empty.any():
        notices.append(f"skipped {counted(int(empty.sum()), 'empty row')}: {_numbered(empty)}")
    gaps = np.isnan(values)
    gaps[empty] = False
    unlabelled = draft.unlabelled & ~empty
    faulty = unlabelled | gaps.any(axis=1)
    if faulty.any() and reading.missing == "error":
        # The doubts come along, so that one more try can settle everything.
        refusal = _refusal(draft, gaps, unlabelled, for_training=for_training)
        raise InputError(". Also, ".join([refusal, *doubts]))

    dropped = faulty if reading.missing == "drop" else unlabelled
    used = ~(dropped | empty)
    if not used.any():
        refusal = _refusal(draft, gaps, unlabelled, for_training=for_training)
        raise InputError(f"every row has a missing or malformed value, starting with {refusal}")
    if dropped.any():
        advice = _sparse_columns(draft, gaps) if for_training and reading.missing == "drop" else ""
        notices.append(
            f"dropped {int(dropped.sum()):,} of {counted(len(dropped), 'row')} for a missing or "
            f"malformed value: {_numbered(dropped)}{advice}"
        )
    if not used.all():
        values, gaps = values[used], gaps[used]

    features = one_hot(values, draft.inputs, draft.categories)
    columns = feature_names(draft.inputs, draft.categories)
    if gaps.any():
        _fill(features, columns, means)
        notices.append(_filled_notice(gaps, draft.inputs, from_training=not for_training))
    named = {*draft.inputs, draft.label_column}
    return Dataset(
        name=origin.name,
        features=features,
        columns=tuple(columns),
        labels=None if draft.labels is None else draft.labels[used],
        label_column=draft.label_column,
        rows=np.flatnonzero(used) + 1,
        notices=tuple(notices),
        path=origin.path,
        missing=reading.missing,
        file_columns=draft.names,
        categories=draft.categories,
        inputs=draft.inputs,
        numeric_label=draft.request.numeric_label,
        missing_codes=draft.request.codes,
        kept={draft.names[column]: draft.found.texts[column] for column in draft.request.keep},
        decimal_marks={name: mark for name, mark in draft.marks.items() if name in named},
        grouped=tuple(name for name in draft.grouped if name in named),
        booleans=draft.booleans,
        encoding=reading.encoding,
    )


def _numbered(rows: NDArray[np.bool]) -> str:
    return listed_rows((np.flatnonzero(rows) + 1).tolist())


def _far_value_notices(draft: Draft, for_training: bool) -> list[str]:
    """Look among the columns of measurements and the label, and not among categories."""
    columns = {
        name: draft.found.values[:, slot]
        for slot, name in enumerate(draft.inputs)
        if name not in draft.categories
    }
    classes = {}
    if draft.labels is not None and draft.label_column is not None:
        if draft.targets is None:
            classes[draft.label_column] = draft.labels
        else:
            columns[draft.label_column] = draft.targets
    return far_value_notices(columns, classes, for_training=for_training)


def _sparse_columns(draft: Draft, gaps: NDArray[np.bool]) -> str:
    """Name the columns that cost the most rows, if doing without them would keep many more."""
    dropped = int(np.sum(gaps.any(axis=1) | draft.unlabelled))
    sparse = 2 * gaps.sum(axis=0) > dropped
    kept = int(np.sum(~gaps[:, ~sparse].any(axis=1) & ~draft.unlabelled))
    if sparse.all() or kept < _WORTH_EXCLUDING * (len(gaps) - dropped):
        return ""
    columns = np.array(draft.found.columns)[sparse].tolist()
    return (
        f" (mostly for {listed([draft.names[column] for column in columns])}; "
        f"--exclude {as_ranges(columns, draft.names)} would keep {counted(kept, 'row')})"
    )


def _refusal(
    draft: Draft, gaps: NDArray[np.bool], unlabelled: NDArray[np.bool], *, for_training: bool
) -> str:
    first = draft.fault(int(np.argmax(gaps.any(axis=1) | unlabelled)))
    others = int(gaps.sum() + unlabelled.sum()) - 1
    more = f" (and {others:,} more like it)" if others else ""
    options = []
    if not (gaps.any(axis=1) | unlabelled | draft.found.empty).all():
        options.append("--missing drop")
    has_means = not unlabelled.all() and not gaps[~unlabelled].all(axis=0).any()
    if gaps.any() and (has_means or not for_training):
        options.append("--missing mean")
    if gaps.any() and not unlabelled.any() and for_training:
        options += _exclusion(draft, gaps.any(axis=0))
    if not options and for_training and not unlabelled.all():
        hopeless = _exclusion(draft, gaps[~unlabelled].all(axis=0))
        options += [f"{exclusion} --missing mean" for exclusion in hopeless]
    if for_training and (mixed := _mixed_columns(draft)):
        options.append(f"--categories {as_ranges(mixed, draft.names)} if each value is a category")
    top_is_words = gaps[0].all() if draft.table.has_header else gaps[0].any()
    if top_is_words and (draft.table.delimiter or draft.table.line_word == "sheet row"):
        options.append(f"--header {draft.found.lines[0]} if that line holds the names")
    advice = f", or use {' or '.join(options)}" if options else ""
    return f"{first}{more}; correct it{advice}"


def _exclusion(draft: Draft, chosen: ArrayLike) -> list[str]:
    """The option that leaves out the features in a mask, if they are few and others remain."""
    slots = np.asarray(chosen)
    columns = np.array(draft.found.columns)[slots].tolist()
    if len(columns) > _MOST_TO_EXCLUDE or slots.all():
        return []
    return [f"--exclude {as_ranges(columns, draft.names)}"]


def _mixed_columns(draft: Draft) -> list[int]:
    """The columns that were read as numbers, and may be categories."""
    worded = {*draft.categories, *draft.booleans}
    return [
        column
        for slot, column in enumerate(draft.found.columns)
        if draft.names[column] not in worded and may_be_categories(draft.found, slot)
    ]


def _fill(
    features: NDArray[np.float64], columns: Sequence[str], means: Sequence[float] | None
) -> None:
    gaps = np.isnan(features)
    for slot in np.flatnonzero(gaps.any(axis=0)).tolist():
        known = features[~gaps[:, slot], slot]
        if means is None and not len(known):
            raise InputError(
                f"column {shown(columns[slot])} has no number to average; "
                "leave it out with --exclude"
            )
        # Dividing first keeps the sum of very large values finite.
        mean = np.sum(known / len(known)) if means is None else means[slot]
        features[gaps[:, slot], slot] = mean


def _filled_notice(gaps: NDArray[np.bool], inputs: Sequence[str], *, from_training: bool) -> str:
    count = counted(int(gaps.sum()), "missing or malformed value")
    whose = "training" if from_training else "column's"
    filled = [inputs[slot] for slot in np.flatnonzero(gaps.any(axis=0)).tolist()]
    return f"filled {count} with the {whose} mean, in {listed(filled)}"
