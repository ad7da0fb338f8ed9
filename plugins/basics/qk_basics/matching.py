"""Whether a pipeline's parts work together, and which installed part would mend them."""

from contextlib import suppress
from typing import Any

from qkcore import DistanceEstimator, Encoder, MinFinder, QkError, create, registry


def mismatch(encoder: Encoder, distance: DistanceEstimator, finder: MinFinder) -> str | None:
    """Why the parts do not combine, with a way out if there is one; or None."""
    reason = _refusal(encoder, distance, finder)
    if not reason:
        return None
    parts = {"distance": distance, "encoder": encoder, "finder": finder}
    for role, part in parts.items():
        working = []
        for entry in registry().entries(part.kind):
            with suppress(QkError):
                trial: dict[str, Any] = parts | {role: create(entry.kind, entry.name)}
                if not _refusal(**trial):
                    working.append(repr(entry.name))
        if names := " or ".join(working):
            return f"{reason}; it works with {part.kind} {names} in place of {part.name!r}"
    return reason


def _refusal(encoder: Encoder, distance: DistanceEstimator, finder: MinFinder) -> str | None:
    return distance.refusal(encoder) or finder.refusal(encoder, distance)
