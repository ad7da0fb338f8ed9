"""The circuits and shots of one step, from a dry run on a machine of any size."""

from collections import Counter

from attrs import evolve

from qk_lab import Parts, Study
from qk_resources.logical import Logical
from qkcore import InputError, NullExecutor, Trace


def one_step(study: Study, parts: Parts) -> tuple[str, Trace]:
    """Whether a step is an iteration, a fold or the fit, and the calls of the largest."""
    bounds = study.forecast(evolve(parts, executor=NullExecutor()))
    if not all(call.shots for call in bounds.trace):
        raise InputError("a device gives no exact probabilities; give --shots a number")
    if bounds.unit == "call":
        return "fit", bounds.trace
    return bounds.unit, max(bounds.steps, key=_shots)


def shots_by_circuit(trace: Trace, *, free_loading: bool) -> Counter[Logical]:
    shots = Counter[Logical]()
    for call in trace:
        shots[Logical.of(call.circuit, free_loading=free_loading)] += call.shots * call.repeats
    return shots


def _shots(trace: Trace) -> int:
    return sum(call.shots * call.repeats for call in trace)
