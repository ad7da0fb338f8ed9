"""Scaling features one by one, which is the commands' job and never an estimator's."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, get_args

import click

from qkcore import InputError

Scale: TypeAlias = Literal["standard", "minmax", "none"]


def scale_option(default: Scale) -> Callable[[Any], Any]:
    """`--scale`, which is None unless given, so that a preset can choose."""
    text = f"How each feature is scaled.  [default: the preset's, or {default}]"
    return click.option("--scale", type=click.Choice(get_args(Scale)), help=text)


def scaler(scale: Scale) -> Any:
    """An unfitted scikit-learn transformer. "minmax" clips rows outside the fitted range."""
    from sklearn import preprocessing

    match scale:
        case "standard":
            return preprocessing.StandardScaler()
        case "minmax":
            return preprocessing.MinMaxScaler(clip=True)
        case "none":
            return preprocessing.FunctionTransformer()
    raise InputError(f"scale must be standard, minmax or none, not {scale!r}")
