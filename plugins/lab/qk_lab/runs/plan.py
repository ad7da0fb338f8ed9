"""The second stage of a run: the shots and the calibration that fit its limit on QPU time."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import attrs

import qkcore
from qk_lab.runs.algorithms import typed_options
from qk_lab.runs.limits import largest_within, round_numbers
from qk_lab.runs.settings import Flags, Settings
from qk_lab.runs.study import Result, sampled
from qkcore import InputError, Listener, options_of

_CALIBRATION = 1024  # shots for each known answer: under a second, where its job costs two
_FEWEST_ROUNDS = 2  # with one, no shot is aimed
_MOST_SHOTS = 10**5  # for each pair, in the budget of a whole fit
_MOST_AMPLITUDES = 2**26  # in all the circuits of a run that is simulated to tell its confidence
# The sizes of the samples that are worth trying.
_FEWEST_ROWS = 30
_MOST_ROWS = 1000


@attrs.frozen(eq=False)
class Plan:
    """The `settings` that will run, after any `choice` that brings them within their limit.

    A choice has the `limit`, the `flags` that were added, and the `confidence` to expect. There is
    none if the shots were given, or the run fits as it is, or nothing fits.
    """

    settings: Settings
    choice: Mapping[str, Any] | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """A choice moves with the device, so a journalled run keeps the one that it began with."""
        choice = settings.parts.remember("plan", lambda: _choose(settings))
        return cls(settings if choice is None else settings.with_flags(choice["flags"]), choice)

    def run(self, listeners: Sequence[Listener] = ()) -> Result:
        """Run the study, which gives the third stage."""
        result = self.settings.study.run(attrs.evolve(self.settings.parts, listeners=listeners))
        return attrs.evolve(result, document=result.document | {"plan": self.choice})


def changes_that_fit(settings: Settings, *, fixed_budget: bool) -> Iterator[Flags]:
    """Flags to change in a refused run, from those that give up the least: tiles, shots, rows.

    With `fixed_budget`, no flag can change the algorithm's `total_shots`.
    """
    tiling = _with_option(settings, "executor", "tiles", "auto")
    tiled = settings.with_flags(tiling)
    if tiling and tiled.qpu_seconds() <= _limit(settings):
        yield tiling
    if fixed_budget:
        return
    unset: dict[str, Any] = {"shots": None}
    if "total_shots" in options_of(settings.study.algorithm):
        unset["total_shots"] = None
    if flags := _fitting_flags(settings.with_flags(unset)):
        yield {**unset, **flags}
    tiled = tiled.with_flags(unset)
    if tiling and (flags := _fitting_flags(tiled)):
        yield {**unset, **tiling, **flags}
    for smaller in _samples(tiled):
        if flags := _fitting_flags(smaller):
            yield {**unset, **tiling, **flags, "sample": len(smaller.study.data.features)}


def _choose(settings: Settings) -> dict[str, Any] | None:
    limit = settings.parts.pipeline().executor.qpu_limit
    total = options_of(settings.study.algorithm).get("total_shots")
    if limit is None or total is not None or _spec(settings, "shots") is not None:
        return None
    if settings.qpu_seconds() <= limit or (flags := _fitting_flags(settings)) is None:
        return None
    confidence = _expected_confidence(settings.with_flags(flags))
    return {"limit": limit, "flags": flags, "confidence": confidence}


def _fitting_flags(settings: Settings) -> Flags | None:
    """The flags with the most shots that fit, or None if even the fewest do not."""
    calibration: Flags = {}
    if settings.parts.pipeline().executor.capabilities.noisy:
        calibration = _with_option(settings, "distance", "calibrate", _CALIBRATION)
    return _for_a_whole_fit(settings, calibration) or _for_each_query(settings, calibration)


def _for_a_whole_fit(settings: Settings, shape: Flags) -> Flags | None:
    """One budget for the fit, if the algorithm takes one and no min finder was asked for."""
    study = settings.study
    if "total_shots" not in options_of(study.algorithm) or _spec(settings, "min_finder"):
        return None
    pairs = len(study.data.features) * study.references()
    budgets = round_numbers(pairs, pairs * _MOST_SHOTS)
    return _largest(settings, ({"total_shots": shots, **shape} for shots in budgets))


def _for_each_query(settings: Settings, shape: Flags) -> Flags | None:
    """Fewer shots a query, and fewer rounds if their jobs would take half of the limit."""
    pipeline = settings.parts.pipeline()
    references = settings.study.references()
    fewest = references if pipeline.distance.unit == "pair" else 1
    usual_rounds = options_of(pipeline.min_finder).get("rounds", 0)

    if usual_rounds > _FEWEST_ROUNDS:
        fewer = range(_FEWEST_ROUNDS, usual_rounds)
        finders = [_with_option(settings, "min_finder", "rounds", rounds) for rounds in fewer]
        # With a shot to spare for each round, all the rounds run, and cost little but their jobs.
        shapes = [{"shots": fewest + usual_rounds, **shape, **it} for it in (*finders, {})]
        shape = _largest(settings, shapes, share=0.5) or shapes[0]
    budgets = round_numbers(fewest, pipeline.budget(None, references) or 0)
    return _largest(settings, ({**shape, "shots": shots} for shots in budgets))


def _largest(settings: Settings, choices: Iterable[Flags], share: float = 1) -> Flags | None:
    """The last of the choices that takes no more than this share of the limit."""
    limit = share * _limit(settings)
    return largest_within(limit, choices, lambda flags: settings.with_flags(flags).qpu_seconds())


def _limit(settings: Settings) -> float:
    return settings.parts.pipeline().executor.qpu_limit or 0.0


def _expected_confidence(settings: Settings) -> float | None:
    """The mean confidence of the run on the ideal simulator, if that is quick to find."""
    bounds = settings.study.forecast(settings.parts).total
    if bounds.circuits * 2**bounds.qubits > _MOST_AMPLITUDES:
        return None
    with warnings.catch_warnings(action="ignore"):  # The run itself will give them.
        ideal = attrs.evolve(settings.parts, executor="numpy", seed=0)
        confidence = settings.study.run(ideal).confidence
    return None if confidence is None else float(confidence.mean())


def _samples(settings: Settings) -> Iterator[Settings]:
    """The settings on ever fewer rows, for as long as the study can run on them."""
    study = settings.study
    rows = len(study.data.features)
    while (rows := min(rows // 2, _MOST_ROWS)) >= _FEWEST_ROWS:
        smaller = attrs.evolve(study, data=sampled(study.data, rows))
        try:
            smaller.check_sizes()
        except InputError:
            return
        yield attrs.evolve(settings, study=smaller)


def _with_option(settings: Settings, kind: str, option: str, value: object) -> Flags:
    """The flag that gives a part this option. There is none if it lacks it, or it was typed."""
    component = getattr(settings.parts.pipeline(), kind)
    spec = _spec(settings, kind) or component.name
    taken = kind in settings.study.algorithm.estimator().get_params(deep=False)
    if not (taken and isinstance(spec, str)):
        return {}
    if option not in options_of(component) or option in typed_options(spec):
        return {}
    longer = f"{spec}{',' if ':' in spec else ':'}{option}={value}"
    try:
        qkcore.create(kind, longer)
    except InputError:  # It does not go with the other options.
        return {}
    return {kind: longer}


def _spec(settings: Settings, name: str) -> Any:
    """What a flag or the preset gave, if either did."""
    typed = getattr(settings.typed, name)
    return settings.parts.pipeline().settings.get(name) if typed is None else typed
