"""Scaling and projecting features, which is the commands' job and never an estimator's."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, get_args

import click

from qkcore import InputError

Scale: TypeAlias = Literal["standard", "minmax", "unit", "none"]


def scale_option(default: Scale) -> Callable[[Any], Any]:
    """`--scale`, which is None unless given, so that a preset can choose."""
    text = (
        "How each feature is scaled; unit gives each row length 1, for cosine distances.  "
        f"[default: the preset's, or {default}]"
    )
    return click.option("--scale", type=click.Choice(get_args(Scale)), help=text)


def scaler(scale: Scale) -> Any:
    """An unfitted scikit-learn transformer. "minmax" clips rows outside the fitted range."""
    from sklearn import preprocessing

    match scale:
        case "standard":
            return preprocessing.StandardScaler()
        case "minmax":
            return preprocessing.MinMaxScaler(clip=True)
        case "unit":
            return preprocessing.Normalizer()
        case "none":
            return preprocessing.FunctionTransformer()
    raise InputError(f"scale must be standard, minmax, unit or none, not {scale!r}")


def transformer(scale: Scale, components: int | None) -> Any:
    """An unfitted scikit-learn pipeline with the step "scale", then "pca" if it is wanted."""
    from sklearn.decomposition import PCA
    from sklearn.pipeline import Pipeline

    steps = [("scale", scaler(scale))]
    if components is not None:
        # The default solver may square the rows uncentred, which loses them to a large offset.
        steps.append(("pca", PCA(components, svd_solver="full")))
    return Pipeline(steps)
