"""The run behind `qk cluster`, `qk classify` and `qk regress`."""

import attrs

from qk_lab.commands import limits
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.terminal import print_notices
from qk_lab.runs.dry_run import print_forecast
from qk_lab.runs.parts import Parts
from qk_lab.runs.planning import following
from qk_lab.runs.study import Study
from qkcore import Cost


def execute(study: Study, parts: Parts, dry_run: bool, outputs: Outputs) -> None:
    """Run the study and deliver its results, or only print what it would take."""
    study.check(parts)
    print_notices([*study.suggestions(parts), *study.notices()])
    if dry_run:
        _rehearse(study, parts, outputs.as_json)
        return
    # The run is known by what was typed. A plan moves with the device, so the journal keeps it.
    with parts.session(_identity(study)) as parts:
        plan = parts.remember("plan", lambda: limits.choose_plan(study, parts))
        if plan is not None:
            limits.announce(plan, parts)
            study, parts = following(plan["flags"], study, parts)
        elif refusal := limits.refusal(study, parts):
            raise refusal
        with outputs.watching():
            outcome = study.run(parts)
    outputs.deliver(attrs.evolve(outcome, document=outcome.document | {"plan": plan}))
    print_notices(study.advice(outcome))


def _rehearse(study: Study, parts: Parts, as_json: bool) -> None:
    parts = attrs.evolve(parts, executor=parts.pipeline().executor)  # to compile only once
    if (plan := limits.choose_plan(study, parts)) is not None:
        limits.announce(plan, parts)
        study, parts = following(plan["flags"], study, parts)
    bounds = study.forecast(parts)
    limit = parts.pipeline().executor.qpu_limit
    if limit is not None and bounds.total.qpu_seconds > limit:
        advice = "without --dry-run it is refused, with a command that fits if one is found"
        print_notices([f"this run may pass the limit of {limit:g} QPU seconds; {advice}"])
    document = parts.document(Cost(), study.algorithm) | {"plan": plan}
    print_forecast(bounds.total, document if as_json else None, bounds.step)


def _identity(study: Study) -> object:
    """Version 0.1's `qk cluster` ended its identity with k as typed, and `qk compare` did not."""
    identity = study.identity()
    if identity.released is None or identity.command != "cluster":
        return identity
    return attrs.evolve(identity, released=(*identity.released, study.ks or study.k))
