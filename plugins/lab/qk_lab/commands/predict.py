"""`qk predict`."""

import attrs
import click
from click.core import ParameterSource

from qk_lab.commands.command_line import command_with
from qk_lab.commands.options import table_options
from qk_lab.commands.outputs import Outputs
from qk_lab.commands.part_options import dry_run_option, part_options_without
from qk_lab.output.forecasts import print_dry_run
from qk_lab.output.progress import ProgressBar
from qk_lab.output.terminal import print_notices
from qk_lab.runs.forecast import forecast
from qk_lab.runs.identity import Identity
from qk_lab.runs.legacy import began_with_clipping
from qk_lab.runs.limits import fewer_shots, require_within_limit
from qk_lab.runs.new_rows import AS_JOURNALLED, warn_of_odd_rows
from qk_lab.runs.parts import Parts
from qk_tables import Reading, load_like, reading_options


@click.command("predict")
@click.argument("model", metavar="MODEL")
@click.argument("source", metavar="DATA")
@part_options_without("encoder", "distance", "min_finder", "preset")
@dry_run_option
@table_options
@reading_options
def predict_command(
    model: str, source: str, reading: Reading, parts: Parts, dry_run: bool, outputs: Outputs
) -> None:
    """Predict the rows of DATA with a MODEL that --save wrote.

    DATA needs the model's columns, in any order. The shots, the seed and --missing are the
    model's unless given. The executor is never the model's: it is numpy unless given.
    """
    from qk_lab.models.model import read_model
    from qk_lab.output.answers import columns_of, summarise_answers

    parts = parts.resolved()  # a misspelt name is refused before any slow import or reading
    outputs.check(source, model, *parts.input_files())
    saved = read_model(model)
    outputs.check(*saved.input_files(parts))
    if click.get_current_context().get_parameter_source("missing") is ParameterSource.DEFAULT:
        reading = attrs.evolve(reading, missing=saved.schema.missing)
    data = load_like(source, saved.schema, reading, keep=outputs.keep)
    print_notices(saved.notices + data.notices)
    outputs.check_size(data)
    why_clipped = saved.why_clipped()
    transformer = saved.transformer(clip=bool(why_clipped))
    rows = saved.rows(transformer, data.features)
    parts = attrs.evolve(parts, seed=saved.seed if parts.seed is None else parts.seed)

    def worst_case(parts: Parts) -> None:
        with saved.in_use():
            saved.estimator(parts).rehearse(rows)

    def way_to_fit() -> str:
        if (shots := fewer_shots(parts, worst_case)) is None:
            return "predict fewer rows at a time"
        return f"run this, which fits: {command_with({'shots': shots})}"

    def choose_shots() -> int | None:
        with saved.in_use():
            given = parts.shots is not None or saved.estimator(parts).shots_ is not None
        return None if given else fewer_shots(parts, worst_case)

    if dry_run:
        print_dry_run(_with_chosen(choose_shots(), parts), worst_case, outputs.as_json)
        return
    identity = Identity("predict", {"model": saved.checksum, "features": data.features})
    with parts.session(identity) as parts:
        if not why_clipped and began_with_clipping(parts):
            why_clipped = AS_JOURNALLED
            transformer = saved.transformer(clip=True)
            rows = saved.rows(transformer, data.features)
        with saved.in_use():
            warn_of_odd_rows(saved.about["scale"], [(transformer, data)], why_clipped)
        # The choice moves with the device, so the journal keeps it for a resumed run.
        parts = _with_chosen(parts.remember("shots", choose_shots), parts)
        require_within_limit(parts, lambda: forecast(parts, worst_case).qpu_seconds, way_to_fit)
        with ProgressBar(saved.algorithm.title) as bar:
            estimator = saved.estimator(attrs.evolve(parts, listeners=[bar]))
            answer = saved.answer(estimator, rows)
    summary = summarise_answers(saved, data, answer, parts, estimator.cost_)
    outputs.hand_over(summary, data, columns_of(saved, data, answer))


def _with_chosen(shots: int | None, parts: Parts) -> Parts:
    if shots is None:
        return parts
    print_notices([f"to fit the limit on QPU seconds, this run uses --shots {shots}"])
    return attrs.evolve(parts, shots=shots)
