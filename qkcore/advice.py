"""What to tell a user whose parts do not combine, or whose results cannot be trusted."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from qkcore.component import as_typed
from qkcore.discovery import create, installed
from qkcore.errors import MismatchError, QkError
from qkcore.interfaces import DistanceEstimator, Encoder, MinFinder

if TYPE_CHECKING:
    from qkcore.pipeline import Pipeline

_CALIBRATION_SHOTS = 4096
_COARSE = 1e-4  # No practical number of shots hides a larger error in an overlap.


def require_match(encoder: Encoder, distance: DistanceEstimator, finder: MinFinder) -> None:
    """Raise a `MismatchError` if the parts do not combine, with a way out if one is installed."""
    if not (reason := _refusal(encoder, distance, finder)):
        return
    error = MismatchError(reason)
    parts: dict[str, Any] = {"distance": distance, "encoder": encoder, "finder": finder}
    for role, part in parts.items():
        names = [it.name for it in installed(part.kind) if not _refusal(**parts | {role: it})]
        if names:
            advice = f"it works with {part.kind} {_either(names)} in place of {part.name!r}"
            error = MismatchError(f"{reason}; {advice}")
            error.kind, error.alternatives = part.kind, tuple(names)
            break
    error.reason = reason
    raise error


def against_guesses(pipeline: "Pipeline", exact: bool) -> list[str]:
    """The changes that would let these parts decide."""
    distance, finder, executor = pipeline.distance, pipeline.min_finder, pipeline.executor
    remedies = []
    if finder.approximate:
        remedies.append(f"use a finer min finder than {finder.name}, such as 'race'")
    if distance.resolution > _COARSE:
        finer = _finer_distances(pipeline)
        example = f", such as {_either(finer)}" if finer else ""
        remedies.append(f"use a finer distance than {distance.name}{example}")
    elif not exact and (distance.runs_circuits or not finder.approximate):
        more = "give 100 times the shots"
        if distance.calibrated:
            more += ", for the calibration too"
        if not executor.capabilities.noisy and executor.qpu_limit is None:
            more += ", or 'exact' on the executor 'numpy'"
        remedies.append(more)
    return remedies


def against_bias(pipeline: "Pipeline") -> str:
    """The least change of parts that calibrates, and where there is none, what else works."""
    encoder, distance = pipeline.encoder, pipeline.distance
    if own := distance.with_calibration(_CALIBRATION_SHOTS):
        return f"calibrate with the distance {as_typed(own)!r}"
    remedy = (
        f"nothing can calibrate {distance.name} on {encoder.name}, so use an executor without "
        "noise, such as 'numpy'"
    )
    with suppress(QkError):  # The default parts may not be installed.
        # The same layout needs no more shots, and no more qubits than a device had for the other.
        layout = create("distance", f"hadamard:layout={distance.unit}")
        other = layout.with_calibration(_CALIBRATION_SHOTS)
        name = repr(as_typed(other))
        if not _refusal(encoder, other, pipeline.min_finder):
            return f"{distance.name} has no calibration, so calibrate with the distance {name}"
        parts = f"the encoder 'stereographic' and the distance {name}"
        return f"{remedy}; or measure Euclidean distances instead, with {parts}"
    return remedy


def _finer_distances(pipeline: "Pipeline") -> list[str]:
    """The installed estimators that resolve the same metric finely; the default alone if it can."""
    names = [
        other.name
        for other in installed("distance")
        if other.runs_circuits
        and other.resolution <= _COARSE
        and other.metric == pipeline.distance.metric
        and not _refusal(pipeline.encoder, other, pipeline.min_finder)
    ]
    return ["hadamard"] if "hadamard" in names else names


def _refusal(encoder: Encoder, distance: DistanceEstimator, finder: MinFinder) -> str | None:
    return distance.refusal(encoder) or finder.refusal(encoder, distance)


def _either(names: list[str]) -> str:
    return " or ".join(map(repr, names))
