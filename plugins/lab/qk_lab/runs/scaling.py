"""Scaling and projecting features, which is the commands' job and never an estimator's."""

import warnings
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qk_tables import Dataset, plain
from qkcore import Floats, InputError, QkWarning

Scale: TypeAlias = Literal["standard", "minmax", "unit", "none"]

# Sums of squares must stay within float64. Min-max scaling only subtracts.
_LARGEST = {"standard": 1e150, "unit": 1e150, "none": 1e140, "minmax": 1e307}
_LEAST_NORM = 10 * float(np.finfo(np.float64).eps)  # scikit-learn divides by nothing smaller.
_LEAST_SPREAD = {"minmax": _LEAST_NORM, "standard": 1e-150}
_ROUNDING = 1e-12  # A column that varies by less than this share of its size is constant.


def scaler(scale: Scale) -> Any:
    """An unfitted scikit-learn transformer, with that library's defaults."""
    from sklearn import preprocessing

    match scale:
        case "standard":
            return preprocessing.StandardScaler()
        case "minmax":
            return preprocessing.MinMaxScaler()
        case "unit":
            return preprocessing.Normalizer()
        case "none":
            return preprocessing.FunctionTransformer()
    raise InputError(f"scale must be standard, minmax, unit or none, not {scale!r}")


def transformer(scale: Scale, components: int | None, *, clip: bool = False) -> Any:
    """An unfitted scikit-learn pipeline with the step "scale", then "pca" if it is wanted.

    With `clip`, min-max scaling holds new rows to the range of the training rows.
    """
    from sklearn.decomposition import PCA
    from sklearn.pipeline import Pipeline

    steps = [("scale", scaler(scale))]
    if components is not None:
        # The default solver may square the rows uncentred, which loses them to a large offset.
        steps.append(("pca", PCA(components, svd_solver="full")))
    pipeline = Pipeline(steps)
    return pipeline.set_params(scale__clip=clip) if scale == "minmax" else pipeline


def scaled_features(data: Dataset, scale: Scale) -> Floats:
    """The features after `scale`, or an error that names the value which it cannot take."""
    check_scalable(data, scale)
    return np.asarray(scaler(scale).fit_transform(data.features))


def check_scalable(data: Dataset, scale: Scale) -> None:
    """Refuse rows that the scaling would overflow on, and warn of those that it would miss."""
    lowest, highest = data.features.min(axis=0), data.features.max(axis=0)
    sizes = np.maximum(-lowest, highest)
    largest = sizes.argmax()
    values = data.features[:, largest]
    check_magnitude(data, data.columns[largest], values, _LARGEST[scale], f"--scale {scale}")
    if scale == "unit":
        _check_directions(data)
    elif scale in _LEAST_SPREAD:
        spreads = highest - lowest
        missed = (spreads < _LEAST_SPREAD[scale]) & (spreads > _ROUNDING * sizes)
        for column in np.flatnonzero(missed)[:1]:
            warnings.warn(
                plain(
                    f"column {data.columns[column]!r} varies by only {spreads[column]:.3g}, which "
                    f"{scale} scaling takes for no variation; give its values in a smaller unit"
                ),
                QkWarning,
                stacklevel=1,
            )


def check_magnitude(data: Dataset, name: str, values: Floats, limit: float, user: str) -> None:
    """Refuse the column `name` if one of its values is too large for `user` to work with."""
    at = abs(values).argmax()
    if abs(values[at]) >= limit:
        raise InputError(
            plain(
                f"row {data.rows[at]} of {data.name} has {values[at]:.3g} in column {name!r}, and "
                f"{user} takes values within ±{limit:g}; give the values in a larger unit, or "
                "name this one in --missing-codes if it marks a gap"
            )
        )


def _check_directions(data: Dataset) -> None:
    empty = data.rows[has_no_direction(data.features)]
    if len(empty):
        raise InputError(
            plain(
                f"row {empty[0]} of {data.name} is all zeros, or within {_LEAST_NORM:.0e} of that, "
                "so it cannot be scaled to length 1; remove it, or choose another --scale"
            )
        )


def has_no_direction(features: Floats) -> NDArray[np.bool]:
    """The rows that are too short for scikit-learn to scale them to length 1."""
    with np.errstate(over="ignore"):
        return np.asarray(np.einsum("ij,ij->i", features, features) < _LEAST_NORM**2)
