"""The identities that earlier releases gave a method, by which their stored cells are found."""

from collections.abc import Mapping
from typing import Any

RELEASES = ("0.2.1", "0.2.0", "0.1.0")  # The cells of these stay in use, the latest first.
CORRECTED_SINCE = ("0.2.0", "0.1.0")
_RELEASED_TOGETHER = (
    "qkcore", "qk-cirq", "qk-dask", "qk-euclidean", "qk-ffqram", "qk-grover", "qk-ibm", "qk-qiskit",
    "qk-qmeans", "qk-swaptest", "qk-kernels",
)  # fmt: skip
# These are the options that a release lacked, at their defaults.
_ADDED_SINCE: dict[str, dict[str, dict[str, Any]]] = {"0.1.0": {"stereographic": {"reach": 10}}}


def as_released(method: Mapping[str, Any], release: str) -> dict[str, Any]:
    """The identity that a release gave the same method, by which its stored cells are found."""
    components = {kind: _as_released(it, release) for kind, it in method["components"].items()}
    packages = method["packages"] | {"qkcore": release}
    return {**method, "components": components, "packages": packages}


def _as_released(about: dict[str, Any], release: str) -> dict[str, Any]:
    if about["distribution"] not in _RELEASED_TOGETHER:
        return about
    added = _ADDED_SINCE.get(release, {}).get(about["name"], {}).items()
    options = dict(option for option in about["options"].items() if option not in added)
    return about | {"version": release, "options": options}
