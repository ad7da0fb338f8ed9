"""`qk classify`."""

from typing import TYPE_CHECKING, Any

import click

from qk_lab.commands.options import columns_option, output_options
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.report.summary import summarise_classification
from qk_lab.output.terminal import print_notices
from qk_lab.runs.dry_run import check_limit, dry_run_option, print_dry_run
from qk_lab.runs.parts import Parts, part_options
from qk_lab.runs.scaling import scale_option
from qk_tables import Reading, load, load_like, reading_options
from qkcore import InputError

if TYPE_CHECKING:
    from qk_lab.output.report.style import Panel

_SHOWN = 10  # column names in a message


@click.command("classify")
@click.argument("source", metavar="DATA")
@click.option("--label", metavar="COL", help="The column of classes.")
@click.option("-k", type=int, default=5, show_default=True, help="The number of neighbours.")
@columns_option
@scale_option("minmax")
@click.option("--folds", type=int, help="Folds of cross-validation.  [default: 5]")
@click.option(
    "--fold-seed", type=click.IntRange(0, 2**32 - 1), help="Shuffles the folds.  [default: 7]"
)
@click.option("--predict", metavar="FILE", help="Classify these rows, with no cross-validation.")
@part_options
@dry_run_option
@output_options
@reading_options
def classify_command(
    source: str,
    label: str | None,
    columns: list[str] | None,
    predict: str | None,
    reading: Reading,
    parts: Parts,
    dry_run: bool,
    outputs: Outputs,
    **settings: Any,
) -> None:
    """Classify DATA, or new rows, with quantum k-NN.

    DATA is a file, - for standard input, or iris, wine, digits, blobs, blobs2, blobs3, aniso or
    moon.
    """
    settings = {name: value for name, value in settings.items() if value is not None}
    if predict is not None and settings.keys() & {"folds", "fold_seed"}:
        raise InputError("--predict runs no cross-validation; leave out --folds and --fold-seed")
    parts.pipeline()  # a misspelt name is refused before any slow import or reading
    outputs.check(source, predict)
    data = load(source, label=label, columns=columns, reading=reading)
    if data.labels is None:
        known = ", ".join(data.file_columns[-_SHOWN:])
        raise InputError(f"name the column of classes with --label; the columns end with {known}")
    new = None if predict is None else load_like(predict, data, reading)
    print_notices(data.notices + (new.notices if new else ()))

    from qk_lab.runs.classification import ClassifyTask, classify

    task = ClassifyTask(data=data, new=new, **settings)
    if dry_run:
        print_dry_run(parts, task.rehearse, outputs.as_json)
        return
    with parts.session(*task.identity()) as parts:
        check_limit(parts, task.rehearse)
        result = classify(task, parts)

    def panels() -> list["Panel"]:
        from qk_lab.output.report.contents import of_classification

        return of_classification(result, parts)

    table = {
        "row": (new or data).rows,
        "prediction": result.predictions,
        "classical_prediction": result.classical,
        "label": (new or data).labels,
    }
    outputs.deliver(summarise_classification(result), table, panels)
