"""What `qk cluster`, `qk classify` and `qk regress` share: their options, and the run itself."""

import re
from collections.abc import Callable
from typing import Any

import attrs
import click

from qk_lab.commands import limits
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.terminal import print_notices
from qk_lab.runs.algorithms import DEFAULT_ALGORITHMS
from qk_lab.runs.dry_run import print_forecast
from qk_lab.runs.parts import Parts
from qk_lab.runs.planning import following
from qk_lab.runs.study import Study
from qk_learn import Task
from qkcore import Cost, InputError


def _parse_k(context: click.Context, option: click.Parameter, text: str | None) -> object:
    if text is None:
        return None
    found = re.fullmatch(r"([-+]?\d{1,18})(?:\.\.(\d{1,18}))?", text.strip())
    if not found:
        raise InputError(f"k must be a whole number, or a range such as 2..8, not {text!r}")
    if found[2] is None:
        return int(found[1])
    if not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"a range of k must run upwards from 1 or more, as 2..8, not {text!r}")
    return range(int(found[1]), int(found[2]) + 1)


def k_option(text: str) -> Callable[[Any], Any]:
    return click.option("-k", metavar="K|A..B", callback=_parse_k, help=text)


def largest(k: int | range | None) -> int | None:
    return k[-1] if isinstance(k, range) else k


def algorithm_option(task: Task) -> Callable[[Any], Any]:
    text = f"What to run; `qk plugins` lists them.  [default: {DEFAULT_ALGORITHMS[task]}]"
    return click.option("--algorithm", metavar="NAME[:OPTIONS]", help=text)


pca_option = click.option(
    "--pca",
    type=click.IntRange(1),
    metavar="N",
    help="Keep N principal components after scaling, for shallower circuits.",
)
sample_option = click.option(
    "--sample",
    type=click.IntRange(1),
    metavar="N",
    help="Use N of DATA's rows, drawn at random; the same ones whatever the seed.",
)


def execute(study: Study, parts: Parts, dry_run: bool, outputs: Outputs) -> None:
    """Run the study and deliver its results, or only print what it would take."""
    study.check(parts)
    print_notices(study.notices())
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
