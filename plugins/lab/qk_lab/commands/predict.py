"""`qk predict`."""

import attrs
import click
from click.core import ParameterSource

from qk_lab.commands.options import table_options
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.terminal import print_notices, progress_bar
from qk_lab.runs.dry_run import dry_run_option, print_dry_run
from qk_lab.runs.identity import Identity
from qk_lab.runs.new_rows import AS_JOURNALLED, began_with_clipping, warn_of_odd_rows
from qk_lab.runs.parts import Parts, part_options_without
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
    from qk_lab.commands.predict_limits import check_fits, fewer_shots
    from qk_lab.output.saved.answers import columns_of, summarise_answers
    from qk_lab.output.saved.model import read_model

    parts.pipeline()  # a misspelt name is refused before any slow import or reading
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

    def rehearse(parts: Parts) -> None:
        with saved.in_use():
            saved.estimator(parts, worst_case=True).rehearse(rows)

    def choose_shots() -> int | None:
        with saved.in_use():
            given = parts.shots is not None or saved.estimator(parts).shots_ is not None
        return None if given else fewer_shots(parts, rehearse)

    if dry_run:
        print_dry_run(_with_chosen(choose_shots(), parts), rehearse, outputs.as_json)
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
        check_fits(parts, rehearse)
        estimator = saved.estimator(parts)
        with progress_bar(saved.algorithm.title):
            answer = saved.answer(estimator, rows)
    summary = summarise_answers(saved, data, answer, parts, estimator.cost_)
    outputs.hand_over(summary, data, columns_of(saved, data, answer))


def _with_chosen(shots: int | None, parts: Parts) -> Parts:
    if shots is None:
        return parts
    print_notices([f"to fit the limit on QPU seconds, this run uses --shots {shots}"])
    return attrs.evolve(parts, shots=shots)
