"""What `qk cluster`, `qk classify` and `qk regress` share: their options, and the run itself."""

import re
from collections.abc import Callable
from typing import Any

import attrs
import click
import numpy as np

from qk_lab.output.report.outputs import Outputs
from qk_lab.output.terminal import print_notices
from qk_lab.runs.algorithms import DEFAULT_ALGORITHMS
from qk_lab.runs.dry_run import past_the_limit, print_forecast
from qk_lab.runs.parts import Parts
from qk_lab.runs.study import Study
from qk_learn import Task
from qk_tables import Dataset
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


def sampled(data: Dataset, count: int | None) -> Dataset:
    """At most `count` of the rows, in the file's order.

    The draw ignores the run's seed, which a journal only gives once it has seen the rows.
    """
    total = len(data.features)
    if count is None or count >= total:
        return data
    # RandomState's stream is frozen, so a later NumPy draws the same rows.
    chosen = np.sort(np.random.RandomState(0).permutation(total)[:count])
    notice = f"using a random sample of {count:,} of the {total:,} rows"
    return attrs.evolve(data.take(chosen), notices=(*data.notices, notice))


def execute(study: Study, parts: Parts, dry_run: bool, outputs: Outputs) -> None:
    """Run the study and deliver its results, or only print what it would take."""
    study.check(parts)
    print_notices(study.notices())
    if dry_run:
        bounds = study.forecast(parts)
        document = parts.document(Cost(), study.algorithm) if outputs.as_json else None
        print_forecast(bounds.total, document, bounds.step)
        return
    with parts.session(_identity(study)) as parts:
        limit = parts.pipeline().executor.qpu_limit
        if limit is not None and (seconds := study.forecast(parts).total.qpu_seconds) > limit:
            raise past_the_limit(seconds, limit, "ask for fewer shots or iterations")
        with outputs.watching():
            outcome = study.run(parts)
    outputs.deliver(outcome)


def _identity(study: Study) -> object:
    """Version 0.1's `qk cluster` ended its identity with k as typed, and `qk compare` did not."""
    identity = study.identity()
    if identity.released is None or identity.command != "cluster":
        return identity
    return attrs.evolve(identity, released=(*identity.released, study.ks or study.k))
