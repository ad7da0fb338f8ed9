"""A command under a limit on QPU time: the shots that it chooses, or the command that would fit."""

from collections.abc import Iterator
from typing import Any

import attrs
import click
from click.core import ParameterSource

import qkcore
from qk_lab.output.report.command import repeat_command
from qk_lab.output.terminal import print_notices
from qk_lab.runs import planning
from qk_lab.runs.algorithms import flag_for, options_of, typed_options, with_options
from qk_lab.runs.dry_run import past_the_limit
from qk_lab.runs.parts import Parts
from qk_lab.runs.planning import Plan
from qk_lab.runs.study import Study, sampled
from qkcore import InputError

# The sizes of the samples that are worth trying.
_FEWEST_ROWS = 30
_MOST_ROWS = 1000


def choose_plan(study: Study, parts: Parts) -> dict[str, Any] | None:
    """The `flags` that bring a run within its limit, and the `confidence` to expect of it.

    None if the shots were given, or the run fits as it is, or no plan does.
    """
    limit = parts.pipeline().executor.qpu_limit
    if limit is None or planning.shots_are_given(study, parts):
        return None
    if planning.seconds({}, study, parts) <= limit:
        return None
    if (plan := planning.plan_within(limit, study, parts)) is None:
        return None
    confidence = planning.expected_confidence(*planning.following(plan, study, parts))
    return {"limit": limit, "flags": plan, "confidence": confidence}


def announce(chosen: dict[str, Any], parts: Parts) -> None:
    flags = " ".join(f"{flag_for(name)} {value}" for name, value in chosen["flags"].items())
    if chosen["confidence"] is None:
        outlook = "what confidence that gives cannot be told in advance"
    else:
        outlook = f"expect a confidence of about {chosen['confidence']:.2f}"
        if parts.pipeline().executor.noisy:
            outlook += ", as on a simulator, less what the device's noise takes"
    print_notices([f"to fit {chosen['limit']:g} QPU seconds, this run uses {flags}; {outlook}"])


def refusal(study: Study, parts: Parts) -> InputError | None:
    """Why the run may not start, with a command that may; None if it is within its limit."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is None or (needed := planning.seconds({}, study, parts)) <= limit:
        return None
    changes = next(_changes_that_fit(limit, study, parts), None)
    if changes is None:
        return past_the_limit(needed, limit, "ask for fewer rows, folds or iterations")
    return past_the_limit(needed, limit, f"run this, which fits: {command_with(changes)}")


def _changes_that_fit(limit: float, study: Study, parts: Parts) -> Iterator[Plan]:
    """Flags to change, from those that give up the least: tiles, then shots, then rows."""
    typed = click.get_current_context().params
    executor = parts.pipeline().executor
    tiled = planning.with_option(typed["executor"], executor, "tiles", "auto")
    tiling = {} if tiled is None else {"executor": tiled}
    # One instance serves every trial, since it keeps the circuits that it has compiled.
    widest = executor if tiled is None else qkcore.create("executor", tiled)
    if tiling and planning.seconds({"executor": widest}, study, parts) <= limit:
        yield tiling
    if "total_shots" in typed_options(typed["algorithm"] or ""):
        return  # no flag can change it
    if "total_shots" in options_of(study.algorithm):
        study = attrs.evolve(study, algorithm=with_options(study.algorithm, total_shots=None))
    parts = attrs.evolve(parts, shots=None)
    no_shots = {"shots": None, "total_shots": None}
    if plan := planning.plan_within(limit, study, parts):
        yield {**no_shots, **plan}
    parts = attrs.evolve(parts, executor=widest)
    if tiling and (plan := planning.plan_within(limit, study, parts)):
        yield {**no_shots, **tiling, **plan}
    for smaller in _samples(study):
        if plan := planning.plan_within(limit, smaller, parts):
            yield {**no_shots, **tiling, **plan, "sample": len(smaller.data.features)}


def _samples(study: Study) -> Iterator[Study]:
    """The study on ever fewer rows, for as long as it can run on them."""
    rows = len(study.data.features)
    while (rows := min(rows // 2, _MOST_ROWS)) >= _FEWEST_ROWS:
        smaller = attrs.evolve(study, data=sampled(study.data, rows))
        try:
            smaller.check_sizes()
        except InputError:
            return
        yield smaller


def command_with(changes: Plan) -> str:
    """The command that is running, with these options changed. None leaves one out."""
    typed = click.get_current_context()
    changed = click.Context(typed.command, info_name=typed.info_name)
    changed.params = {**typed.params, **changes, "dry_run": None}
    for name in changed.params:
        source = None if name in changes else typed.get_parameter_source(name)
        changed.set_parameter_source(name, source or ParameterSource.COMMANDLINE)
    return repeat_command(changed, typed.params["seed"])
