"""Choosing the shots that fit a limit on QPU time."""

import bisect
import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs

import qkcore
from qk_lab.runs.algorithms import options_of, typed_options, with_options
from qk_lab.runs.description import describe
from qk_lab.runs.parts import Parts
from qk_lab.runs.study import Study
from qkcore import InputError

Plan: TypeAlias = Mapping[str, Any]
"""Values for some of the flags total_shots, shots, distance and min_finder."""

_CALIBRATION = 1024  # shots for each known answer: under a second, where its job costs two
_FEWEST_ROUNDS = 2  # with one, no shot is aimed
_MOST_AMPLITUDES = 2**26  # in all the circuits of a run that is simulated to tell its confidence


def shots_are_given(study: Study, parts: Parts) -> bool:
    total = options_of(study.algorithm).get("total_shots")
    return total is not None or _spec("shots", parts) is not None


def following(plan: Plan, study: Study, parts: Parts) -> tuple[Study, Parts]:
    """The study and the parts, as if the plan's flags had been typed."""
    flags = dict(plan)
    if "total_shots" in flags:
        algorithm = with_options(study.algorithm, total_shots=flags.pop("total_shots"))
        study = attrs.evolve(study, algorithm=algorithm)
    return study, attrs.evolve(parts, **flags)


def seconds(plan: Plan, study: Study, parts: Parts) -> float:
    """The bound on the QPU time of a run that follows the plan."""
    study, parts = following(plan, study, parts)
    return study.forecast(parts).total.qpu_seconds


def plan_within(limit: float, study: Study, parts: Parts) -> Plan | None:
    """The plan with the most shots that fits, or None if even the fewest do not."""
    calibration: Plan = {}
    if parts.pipeline().executor.noisy:
        calibration = _changed("distance", "calibrate", _CALIBRATION, study, parts)
    whole_fit = _plan_whole_fit(limit, calibration, study, parts)
    return whole_fit or _plan_each_query(limit, calibration, study, parts)


def expected_confidence(study: Study, parts: Parts) -> float | None:
    """The mean confidence of the run on the ideal simulator, if that is quick to find."""
    bounds = study.forecast(parts).total
    if bounds.circuits * 2**bounds.qubits > _MOST_AMPLITUDES:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run itself will give them
        confidence = study.run(attrs.evolve(parts, executor="numpy", seed=0)).confidence
    return None if confidence is None else float(confidence.mean())


def with_option(spec: object, component: qkcore.Component, name: str, value: object) -> str | None:
    """`spec`, which made `component`, with one more option; None if that is absent or was typed."""
    spec = component.name if spec is None else spec
    if not isinstance(spec, str) or name in typed_options(spec):
        return None
    if name not in describe(component)["options"]:
        return None
    longer = f"{spec}{',' if ':' in spec else ':'}{name}={value}"
    try:
        qkcore.create(component.kind, longer)
    except InputError:  # it does not go with the other options
        return None
    return longer


def _plan_whole_fit(limit: float, shape: Plan, study: Study, parts: Parts) -> Plan | None:
    """One budget for the fit, if the algorithm takes one and no min finder was asked for."""
    if "total_shots" not in options_of(study.algorithm) or _spec("min_finder", parts):
        return None
    pairs = len(study.data.features) * study.references()

    def plan(shots: int) -> Plan:
        return {"total_shots": shots, **shape}

    return _largest_within(limit, map(plan, round_numbers(pairs)), study, parts)


def _plan_each_query(limit: float, shape: Plan, study: Study, parts: Parts) -> Plan | None:
    """Fewer shots a query, and fewer rounds if their jobs would take half of the limit."""
    pipeline = parts.pipeline()
    references = study.references()
    fewest = references if pipeline.distance.unit == "pair" else 1
    usual_rounds = describe(pipeline.min_finder)["options"].get("rounds", 0)

    if usual_rounds > _FEWEST_ROUNDS:
        fewer = range(_FEWEST_ROUNDS, usual_rounds)
        finders = [_changed("min_finder", "rounds", rounds, study, parts) for rounds in fewer]
        # With a shot to spare for each round, all the rounds run, and cost little but their jobs.
        shapes = [{"shots": fewest + usual_rounds, **shape, **it} for it in (*finders, {})]
        shape = _largest_within(limit / 2, shapes, study, parts) or shapes[0]
    most = pipeline.budget(None, references) or 0
    budgets = [shots for shots in round_numbers(fewest) if shots <= most]
    return _largest_within(limit, ({**shape, "shots": shots} for shots in budgets), study, parts)


def _largest_within(limit: float, plans: Iterable[Plan], study: Study, parts: Parts) -> Plan | None:
    """The last plan that fits, of plans that rise in cost. The first few may be refused."""
    listed = list(plans)

    @functools.cache
    def price(place: int) -> float | None:
        try:
            return seconds(listed[place], study, parts)
        except InputError:
            return None

    # The cheapest plan that can run is tried first, since the dear ones are slow to price.
    first = 0
    while first < len(listed) and price(first) is None:
        first = 2 * first + 1
    dear = min(first, len(listed))
    if first < len(listed) and (price(first) or 0) <= limit:
        dear = len(listed)
    places = range(len(listed))
    end = bisect.bisect_right(places, limit, first // 2, dear, key=lambda at: price(at) or 0)
    return listed[end - 1] if end and price(end - 1) is not None else None


def round_numbers(least: int) -> list[int]:
    """Rising numbers of two significant digits, from `least` to 100,000 times as many."""
    powers = range(int(math.log10(least)) + 6)
    numbers = {digits * 10**power // 10 for power in powers for digits in range(10, 100)}
    return sorted(number for number in numbers if least <= number <= least * 10**5)


def _changed(kind: str, option: str, value: int, study: Study, parts: Parts) -> Plan:
    """The flag that gives a part this option, or no flag if the choice is not the plan's."""
    if kind not in study.algorithm.estimator().get_params(deep=False):
        return {}
    spec = with_option(_spec(kind, parts), getattr(parts.pipeline(), kind), option, value)
    return {} if spec is None else {kind: spec}


def _spec(kind: str, parts: Parts) -> object:
    """What a flag or the preset gave, if either did."""
    typed = getattr(parts, kind)
    return parts.pipeline().settings.get(kind) if typed is None else typed
