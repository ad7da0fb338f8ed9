"""`qk classify` and `qk regress`, which differ only in what they predict."""

import re
from typing import Any

import click

from qk_lab.commands.options import (
    algorithm_option,
    columns_option,
    k_option,
    largest,
    output_options,
    pca_option,
    sample_option,
    scale_option,
)
from qk_lab.commands.outputs import Outputs
from qk_lab.commands.part_options import dry_run_option, part_options
from qk_lab.output.terminal import print_notices
from qk_lab.runs import FOLD_SEED, FOLDS
from qk_lab.runs.algorithms import choose_algorithm, complete_parts
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale
from qk_lab.runs.settings import Settings
from qk_learn import Task
from qk_tables import Reading, load, load_like, reading_options
from qkcore import InputError

_DATA = "DATA is a file, - for standard input, or a built-in table such as iris, wine or digits."


def _parse_cells(context: click.Context, option: click.Parameter, text: str | None) -> object:
    if text is None or text == "auto":
        return text
    if not (re.fullmatch(r"\d{1,18}", text) and int(text) >= 1):
        raise InputError(f"--cells takes auto or a whole number of 1 or more, not {text!r}")
    return int(text)


def _command(task: Task, summary: str) -> click.Command:
    holds: Any = "classes" if task == "classify" else "numbers"

    @click.command(task, help=f"{summary}\n\n{_DATA}")
    @click.argument("source", metavar="DATA")
    @click.option("--label", metavar="COL", help=f"The column of {holds} to predict.")
    @algorithm_option(task)
    @k_option("The number of neighbours, or a range to choose the best of.  [default: 5]")
    @columns_option
    @scale_option("minmax")
    @pca_option
    @sample_option
    @click.option("--folds", type=int, help=f"Folds of cross-validation.  [default: {FOLDS}]")
    @click.option(
        "--fold-seed",
        type=click.IntRange(0, 2**32 - 1),
        help=f"Shuffles the folds.  [default: {FOLD_SEED}]",
    )
    @click.option("--predict", metavar="FILE", help="Predict these rows, with no cross-validation.")
    @click.option(
        "--cells",
        metavar="auto|N",
        callback=_parse_cells,
        help="Group the training rows in cells, and search only a query's own.  [default: none]",
    )
    @part_options
    @dry_run_option
    @output_options
    @reading_options
    def command(
        source: str,
        label: str | None,
        algorithm: str | None,
        k: int | range | None,
        columns: list[str] | None,
        scale: Scale | None,
        pca: int | None,
        sample: int | None,
        folds: int | None,
        fold_seed: int | None,
        predict: str | None,
        reading: Reading,
        parts: Parts,
        dry_run: bool,
        outputs: Outputs,
        **flags: Any,
    ) -> None:
        from qk_lab.commands.running import execute
        from qk_lab.runs.study import sampled
        from qk_lab.runs.targets import study_of

        ks = k if isinstance(k, range) else None
        if predict is not None:
            _refuse_cross_validation(folds, fold_seed, ks)
        chosen = choose_algorithm(task, algorithm, flags | {"k": largest(k)})
        parts = complete_parts(parts, chosen)
        outputs.check(source, predict, *parts.input_files(chosen))
        keep = outputs.keep if predict is None else None
        data = load(source, label=label, columns=columns, reading=reading, expect=holds, keep=keep)
        data = sampled(data, sample)
        new = None if predict is None else load_like(predict, data, reading, keep=outputs.keep)
        outputs.check_size(new or data)
        print_notices(data.notices + (new.notices if new else ()))
        study = study_of(
            chosen,
            data,
            scale=scale,
            pca=pca,
            ks=ks,
            folds=FOLDS if folds is None else folds,
            fold_seed=FOLD_SEED if fold_seed is None else fold_seed,
            new=new,
            keep_model=outputs.save is not None,
        )
        execute(Settings.of(study, parts), dry_run, outputs)

    return command


def _refuse_cross_validation(folds: int | None, fold_seed: int | None, ks: range | None) -> None:
    if folds is not None or fold_seed is not None:
        raise InputError("--predict runs no cross-validation; leave out --folds and --fold-seed")
    if ks is not None:
        raise InputError("a range of k is judged by cross-validation; give --predict a single k")


classify_command = _command("classify", "Classify DATA, or new rows, with quantum k-NN or another.")
regress_command = _command("regress", "Predict a number for each row of DATA, or for new rows.")
