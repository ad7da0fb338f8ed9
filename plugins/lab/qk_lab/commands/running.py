"""The way of `qk cluster`, `qk classify` and `qk regress`: settings, plan, result and outputs."""

import click

from qk_lab.commands.command_line import command_with
from qk_lab.commands.outputs import Outputs
from qk_lab.output.forecasts import print_forecast
from qk_lab.output.progress import ProgressBar
from qk_lab.output.terminal import print_notices
from qk_lab.runs.algorithms import flag_for, typed_options
from qk_lab.runs.limits import require_within_limit
from qk_lab.runs.plan import Plan, changes_that_fit
from qk_lab.runs.settings import Settings
from qkcore import Cost


def execute(settings: Settings, dry_run: bool, outputs: Outputs) -> None:
    """Run the study and deliver its results, or only print what it would take."""
    print_notices([*settings.study.suggestions(settings.parts), *settings.study.notices()])
    if dry_run:
        _print_dry_run(Plan.of(settings), outputs.as_json)
        return
    with settings.session() as seeded, ProgressBar() as bar:
        plan = Plan.of(seeded)
        _announce(plan)
        if plan.choice is None:
            require_within_limit(seeded.parts, seeded.qpu_seconds, lambda: _way_to_fit(seeded))
        result = plan.run([bar, *outputs.listeners])
    outputs.deliver(result)
    print_notices(plan.settings.study.advice(result))


def _announce(plan: Plan) -> None:
    if (choice := plan.choice) is None:
        return
    flags = " ".join(f"{flag_for(name)} {value}" for name, value in choice["flags"].items())
    if choice["confidence"] is None:
        outlook = "what confidence that gives cannot be told in advance"
    else:
        outlook = f"expect a confidence of about {choice['confidence']:.2f}"
        if plan.settings.parts.pipeline().executor.capabilities.noisy:
            outlook += ", as on a simulator, less what the device's noise takes"
    print_notices([f"to fit {choice['limit']:g} QPU seconds, this run uses {flags}; {outlook}"])


def _way_to_fit(settings: Settings) -> str:
    algorithm = click.get_current_context().params["algorithm"] or ""
    changes = changes_that_fit(settings, fixed_budget="total_shots" in typed_options(algorithm))
    commands = (f"run this, which fits: {command_with(flags)}" for flags in changes)
    return next(commands, "ask for fewer rows, folds or iterations")


def _print_dry_run(plan: Plan, as_json: bool) -> None:
    _announce(plan)
    study, parts = plan.settings.study, plan.settings.parts
    bounds = study.forecast(parts)
    total, limit = bounds.total, parts.pipeline().executor.qpu_limit
    if limit is not None and total.qpu_seconds > limit:
        advice = "without --dry-run it is refused, with a command that fits if one is found"
        print_notices([f"this run may pass the limit of {limit:g} QPU seconds; {advice}"])
    document = parts.document(Cost(), study.algorithm) | {"plan": plan.choice}
    print_forecast(total, document if as_json else None, bounds.step)
