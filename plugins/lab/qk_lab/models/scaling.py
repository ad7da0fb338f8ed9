"""A fitted scaling as named arrays, which are documented attributes of scikit-learn's steps."""

from collections.abc import Mapping
from typing import Any

from qk_lab.runs.scaling import Scale, transformer

_ARRAYS = ("mean", "scale", "min", "data_min", "data_max", "components", "explained_variance")


def scaling_state(steps: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays of each of a fitted transformer's named steps."""
    return {
        step: {name: vars(fitted)[f"{name}_"] for name in _ARRAYS if f"{name}_" in vars(fitted)}
        for step, fitted in steps.items()
    }


def restored_scaling(state: Mapping[str, Any], scale: Scale, pca: int | None, clip: bool) -> Any:
    """A transformer that scales as the one did whose state this is."""
    restored = transformer(scale, pca, clip=clip)
    for step, unfitted in restored.named_steps.items():
        vars(unfitted).update(
            {f"{name}_": state[step][name] for name in _ARRAYS if name in state[step]}
        )
    return restored
