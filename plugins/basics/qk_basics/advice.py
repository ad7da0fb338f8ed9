"""What to tell a user whose results are guesses, or are biased by a noisy executor."""

import attrs

from qk_basics.hadamard import Hadamard
from qkcore import Component, DistanceEstimator, Pipeline

_CALIBRATION_SHOTS = 4096
_COARSE = 1e-4  # an error in an overlap that no practical number of shots would hide


def as_typed(component: Component, joiner: str = ",") -> str:
    """The component as a user names it, such as aer:noise=fake_manila."""
    name = component.name or type(component).__name__
    options = []
    for field in attrs.fields(cls) if attrs.has(cls := type(component)) else ():
        if not field.init or field.name.startswith("_") or field.metadata.get("incidental"):
            continue
        value = getattr(component, field.name)
        if isinstance(value, Component):
            options.append(f"{field.name}={as_typed(value, '+')}")
        elif "help" in field.metadata and value is not field.default:
            plain = isinstance(value, str | int | float | None)
            if not plain or value != field.default:
                options.append(f"{field.name}={value if plain else type(value).__name__}")
    return f"{name}:{joiner.join(options)}" if options else name


def against_guesses(pipeline: Pipeline, exact: bool) -> list[str]:
    """The changes that would let these parts decide."""
    distance, finder, executor = pipeline.distance, pipeline.min_finder, pipeline.executor
    remedies = []
    if finder.approximate:
        remedies.append(f"use a finer min finder than {finder.name}, such as 'race'")
    if distance.resolution > _COARSE:
        finer = "hadamard" if pipeline.encoder.real else "inversion"
        remedies.append(f"use a finer distance than {distance.name}, such as {finer!r}")
    elif not exact and (distance.runs_circuits or not finder.approximate):
        more = "give 100 times the shots"
        if distance.calibrated:
            more += ", for the calibration too"
        if not executor.noisy and executor.qpu_limit is None:
            more += ", or 'exact' on the executor 'numpy'"
        remedies.append(more)
    return remedies


def against_bias(pipeline: Pipeline) -> str:
    """The least change of parts that calibrates, and where there is none, what else works."""
    encoder, distance = pipeline.encoder, pipeline.distance
    if own := distance.with_calibration(_CALIBRATION_SHOTS):
        return f"calibrate with the distance {as_typed(own)!r}"
    # The same layout needs no more shots, and no more qubits than a device had for the other.
    other = Hadamard(layout=distance.unit, calibrate=_CALIBRATION_SHOTS)
    if _fits(other, pipeline):
        remedy = f"calibrate with the distance {as_typed(other)!r}"
        return f"{distance.name} has no calibration, so {remedy}"
    return (
        f"nothing can calibrate {distance.name} on {encoder.name}, so use an executor without "
        "noise, such as 'numpy'; or measure Euclidean distances instead, with the encoder "
        f"'stereographic' and the distance {as_typed(other)!r}"
    )


def _fits(distance: DistanceEstimator, pipeline: Pipeline) -> bool:
    encoder = pipeline.encoder
    return not (distance.refusal(encoder) or pipeline.min_finder.refusal(encoder, distance))
