"""From a draft to a Dataset: refusing, dropping or filling its missing values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qk_tables.categories import feature_names, one_hot
from qk_tables.cells import counted, listed, listed_rows, shown
from qk_tables.codes import far_value_notices
from qk_tables.dataset import Dataset
from qk_tables.draft import Draft
from qk_tables.features import may_be_categories
from qk_tables.names import as_ranges
from qk_tables.source import Source
from qkcore import InputError

_MOST_TO_EXCLUDE = 5


def complete(
    draft: Draft,
    origin: Source,
    missing: str,
    *,
    doubts: Sequence[str] = (),
    means: Sequence[float] | None = None,
) -> Dataset:
    """`means` are those of the training data, for rows to predict."""
    values = draft.found.values
    doubts = [*doubts, *far_value_notices(values, draft.inputs)]
    notices = [*draft.table.notices, *draft.notices, *doubts]
    gaps = np.isnan(values)
    unlabelled = np.zeros(len(gaps), bool) if draft.labels is None else draft.labels == ""
    faulty = unlabelled | gaps.any(axis=1)
    if faulty.any() and missing == "error":
        # The doubts come along, so that one more try can settle everything.
        refusal = _refusal(draft, gaps, unlabelled, for_training=means is None)
        raise InputError(". Also, ".join([refusal, *doubts]))

    dropped = faulty if missing == "drop" else unlabelled
    if dropped.all():
        raise InputError(
            f"every row has a missing or malformed value, starting with {draft.fault(0)}; "
            "correct it, or leave the column out with --exclude"
        )
    if dropped.any():
        notices.append(
            f"dropped {int(dropped.sum()):,} of {counted(len(dropped), 'row')} for a missing or "
            f"malformed value: {listed_rows((np.flatnonzero(dropped) + 1).tolist())}"
        )
        values, gaps = values[~dropped], gaps[~dropped]

    features = one_hot(values, draft.inputs, draft.categories)
    columns = feature_names(draft.inputs, draft.categories)
    if gaps.any():
        _fill(features, columns, means)
        notices.append(_filled_notice(gaps, draft.inputs, from_training=means is not None))
    return Dataset(
        name=origin.name,
        features=features,
        columns=tuple(columns),
        labels=None if draft.labels is None else draft.labels[~dropped],
        label_column=draft.label_column,
        rows=np.flatnonzero(~dropped) + 1,
        notices=tuple(notices),
        path=origin.path,
        file_columns=draft.names,
        categories=draft.categories,
        inputs=draft.inputs,
        numeric_label=draft.request.numeric_label,
        missing_codes=draft.request.codes,
        kept={draft.names[column]: draft.found.texts[column] for column in draft.request.keep},
    )


def _refusal(
    draft: Draft, gaps: NDArray[np.bool], unlabelled: NDArray[np.bool], *, for_training: bool
) -> str:
    first = draft.fault(int(np.argmax(gaps.any(axis=1) | unlabelled)))
    others = int(gaps.sum() + unlabelled.sum()) - 1
    more = f" (and {others:,} more like it)" if others else ""
    options = ["--missing drop"]
    if gaps.any():
        options.append("--missing mean")
    if gaps.any() and not unlabelled.any() and for_training:
        columns = np.array(draft.found.columns)[gaps.any(axis=0)].tolist()
        few = len(columns) <= _MOST_TO_EXCLUDE and len(columns) < gaps.shape[1]
        options += [f"--exclude {as_ranges(columns)}"] if few else []
    if for_training and (mixed := _mixed_columns(draft)):
        options.append(f"--categories {as_ranges(mixed)} if each value is a category")
    top_is_words = gaps[0].all() if draft.table.has_header else gaps[0].any()
    if top_is_words and draft.table.sample and draft.table.line_word != "record":
        options.append(f"--header {draft.found.lines[0]} if that line holds the names")
    return f"{first}{more}; correct it, or use {' or '.join(options)}"


def _mixed_columns(draft: Draft) -> list[int]:
    """The columns that were read as numbers, and may be categories."""
    return [
        column
        for slot, column in enumerate(draft.found.columns)
        if draft.names[column] not in draft.categories and may_be_categories(draft.found, slot)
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
