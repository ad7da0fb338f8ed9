"""Scaling new rows as the training rows were, so that an odd row affects no other."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qk_lab.runs.scaling import Scale, has_no_direction
from qk_tables import Dataset, plain
from qkcore import Floats, Ints, Pipeline, QkWarning

_OVERFLOWING = 1e135  # A pipeline refuses a whole call for one row of 1e140 times the usual size.
_DRAWN_IN_TO = 1e100
# At such a scaled size, a row's distances to the training rows differ only by rounding errors.
_TOO_FAR = {"minmax": 1e12, "standard": 1e12, "none": _OVERFLOWING}
_ROWS_NAMED = 5

# These say why new rows were clipped.
AS_PUBLISHED = "as in the preset's paper"
AS_JOURNALLED = "as when this journalled run began; fresh=true pays for a run that clips none"
AS_SAVED = "as in the version that saved this model; save it again to clip none"


def transform_new(scale: Scale, transformer: Any, features: Floats) -> Floats:
    """The rows as the model takes them. One whose squares would overflow is drawn in."""
    far = _scaled_sizes(scale, transformer, features) >= _OVERFLOWING
    if not far.any():
        return np.asarray(transformer.transform(features))
    rows = features.copy()
    rows[far] /= abs(rows[far]).max(axis=1, keepdims=True)
    gain = _scaled_sizes(scale, transformer, rows[far])
    rows[far] *= _DRAWN_IN_TO / np.maximum(gain, 1)[:, None]
    return np.asarray(transformer.transform(rows))


def _scaled_sizes(scale: Scale, transformer: Any, features: Floats) -> Floats:
    """Each row's largest value. Unit scaling squares a row first, so there its own size counts."""
    with np.errstate(over="ignore"):
        scaled = features if scale == "unit" else transformer["scale"].transform(features)
    return np.asarray(abs(scaled).max(axis=1))


def preset_clips(pipeline: Pipeline) -> bool:
    """Whether the preset's paper clips new rows to the range of the training rows."""
    return bool(pipeline.settings.get("clip"))


def warn_of_odd_rows(scale: Scale, splits: Sequence[tuple[Any, Dataset]], why_clipped: str) -> None:
    """Count the rows that the scaling could not treat like the others.

    Each split is a fitted transformer and the rows that it was given.
    """

    def warn(affected: Callable[[Any, Floats], NDArray[np.bool]], problem: str) -> None:
        found = [data.rows[affected(transformer, data.features)] for transformer, data in splits]
        if len(rows := np.sort(np.concatenate(found))):
            message = f"{_listed(rows)} of {splits[0][1].name} {problem}"
            warnings.warn(plain(message), QkWarning, stacklevel=1)

    if scale == "unit":
        warn(
            lambda transformer, features: has_no_direction(features),
            "had no direction to scale to length 1, so every training row is equally near",
        )
        return
    warn(
        lambda transformer, features: _scaled_sizes(scale, transformer, features) > _TOO_FAR[scale],
        "lay too far from the training rows for any of them to be measurably nearer",
    )
    if scale == "minmax" and splits[0][0]["scale"].clip:
        warn(_outside_range, f"had to be clipped to the range of the training rows, {why_clipped}")


def _outside_range(transformer: Any, features: Floats) -> NDArray[np.bool]:
    fitted = transformer["scale"]
    return np.asarray(((features < fitted.data_min_) | (features > fitted.data_max_)).any(axis=1))


def _listed(rows: Ints) -> str:
    numbers = [*map(str, rows[:_ROWS_NAMED]), *["…"] * (len(rows) > _ROWS_NAMED)]
    count = "1 row" if len(rows) == 1 else f"{len(rows):,} rows"
    return f"{count} ({', '.join(numbers)})"
