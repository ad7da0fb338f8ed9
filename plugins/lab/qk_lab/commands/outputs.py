"""Where a run's results go: checked before it starts, and delivered so that none is lost."""

import functools
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click
from numpy.typing import NDArray

from qk_lab.commands.command_line import repeat_command
from qk_lab.commands.legacy import ReleasedOutputs
from qk_lab.output.files import (
    check_output,
    check_table_name,
    check_table_size,
    write_atomically,
    write_table,
)
from qk_lab.output.results import print_result, rescue
from qk_learn import Algorithm
from qk_tables import Dataset
from qkcore import CommandGroup, InputError, Listener, QkError

if TYPE_CHECKING:
    from qk_lab.output.summary import Summary
    from qk_lab.report.estimates import Estimates
    from qk_lab.report.style import Panel
    from qk_lab.runs.study import Result

_ENDINGS = {"--plot": (".png", ".svg"), "--report": (".html", ".htm")}
_MOST_OWN_COLUMNS = 5

Columns = Mapping[str, NDArray[Any] | None]
Writer = tuple[str | None, Callable[[str], None]]
"""A path if one was asked for, and what writes it."""


@attrs.frozen(kw_only=True)
class Outputs(ReleasedOutputs):
    """What the user asked to have printed and written."""

    as_json: bool
    out: str | None
    plot: str | None
    report: str | None
    keep: Sequence[str] | None = None
    save: str | None = None

    @functools.cached_property
    def _estimates(self) -> "Estimates":
        from qk_lab.report.estimates import Estimates

        return Estimates()

    def check(self, *sources: str | Path | None) -> None:
        """Refuse a path that cannot be written, is one of the sources, or is asked for twice.

        The sources are all the files that the run reads, those of `Parts.input_files` included.
        """
        if self.keep is not None and self.out is None:
            raise InputError("--keep adds columns to the file of --out; give that too")
        inputs = [Path(source) for source in sources if source and source != "-"]
        taken = dict[str, str]()
        paths = {
            "--out": self.out,
            "--plot": self.plot,
            "--report": self.report,
            "--save": self.save,
        }
        for flag, path in paths.items():
            if path is None:
                continue
            if path == "-":
                raise InputError(f"{flag} takes a file name; --json prints to standard output")
            if flag in _ENDINGS and not path.lower().endswith(_ENDINGS[flag]):
                endings = " or ".join(_ENDINGS[flag])
                raise InputError(f"{flag} takes a file name that ends in {endings}, not {path!r}")
            check_output(path, *inputs)
            if flag == "--out":
                check_table_name(path)
            # Many file systems ignore letter case.
            other = taken.setdefault(os.path.realpath(path).casefold(), flag)
            if other != flag or _is_standard_output(path):
                other = "standard output" if other == flag else other
                raise InputError(f"{other} and {flag} would both write {path}; give each its own")

    def check_saving(self, algorithm: Algorithm) -> None:
        if self.save is not None and not hasattr(algorithm.estimator(), "predict"):
            raise InputError(
                f"{algorithm.name} cannot predict new rows, so it has no model to --save; "
                "--out writes its results"
            )

    def check_size(self, asked: Dataset) -> None:
        if self.out is not None:
            check_table_size(self.out, len(asked.features), len(asked.kept) + _MOST_OWN_COLUMNS)

    @property
    def listeners(self) -> list[Listener]:
        """What a run must tell of its estimates, if they are to be drawn."""
        return [self._estimates] if self.plot or self.report else []

    def deliver(self, outcome: "Result") -> None:
        """Print a run's result and write each file."""
        from qk_lab.output.details import PAGE
        from qk_lab.output.summary import summarise

        summary = summarise(outcome)
        command = repeat_command(click.get_current_context(), summary.document["seed"])

        @functools.cache
        def panels() -> list["Panel"]:
            from qk_lab.report.contents import panels_of

            return panels_of(outcome, self._estimates)

        def write_model(path: str) -> None:
            from qk_lab.models.model import model_text

            try:
                text = model_text(outcome)
            except QkError as error:
                raise QkError(f"cannot write {path}: {error}") from error
            write_atomically(path, text)

        def write_plot(path: str) -> None:
            from qk_lab.report.plot import plot

            write_atomically(path, plot(summary, panels(), command, path[-3:].lower()))

        def write_page(path: str) -> None:
            from qk_lab.report.page import page

            pictures = panels()  # Drawing them can warn too.
            warnings = CommandGroup.shown_warnings()
            write_atomically(path, page(summarise(outcome, PAGE), pictures, command, warnings))

        writers = (self.save, write_model), (self.plot, write_plot), (self.report, write_page)
        self.hand_over(summary, outcome.study.asked, _columns(outcome), writers)

    def hand_over(
        self, summary: "Summary", asked: Dataset, columns: Columns, writers: Sequence[Writer] = ()
    ) -> None:
        """Write `--out` and call each writer, then print the summary."""

        def write_rows(path: str) -> None:
            table = _with_kept_columns(columns, asked)
            write_table(path, list(table), zip(*table.values(), strict=True))

        self.write_and_print(
            summary.document, lambda: click.echo(summary.text()), [(self.out, write_rows), *writers]
        )

    def write_and_print(
        self, document: Mapping[str, Any], summarise: Callable[[], None], writers: Sequence[Writer]
    ) -> None:
        """Call each writer, then print the document or its summary. No failure stops the rest."""
        problems = []
        try:
            for path, write in writers:
                if path is not None and (problem := _attempt(write, path)):
                    problems.append(problem)
        finally:
            # Printing comes last, so that the document has any warning that the writers gave.
            try:
                print_result(document, self.as_json, summarise)
            except QkError as error:
                raise QkError("; ".join([*problems, str(error)])) from error
        if problems:
            # A summary holds less than the files would have.
            kept = [] if self.as_json else [rescue(document)]
            raise QkError("; ".join(problems + kept))


def _columns(result: "Result") -> Columns:
    """What `--out` writes of each row."""
    from qk_lab.runs.supervised import Prediction

    asked = result.study.asked
    name = "prediction" if isinstance(result, Prediction) else "cluster"
    return {
        "row": asked.rows,
        name: result.values,
        f"classical_{name}": result.classical,
        "label": result.study.truth(asked) if isinstance(result, Prediction) else None,
        "confidence": result.confidence,
    }


def _with_kept_columns(columns: Columns, asked: Dataset) -> dict[str, list[Any]]:
    table = {name: values.tolist() for name, values in columns.items() if values is not None}
    for name, cells in asked.kept.items():
        while name in table:
            name += " (input)"
        table[name] = [cells[row - 1] for row in asked.rows.tolist()]
    return table


def _attempt(write: Callable[[str], None], path: str) -> str | None:
    try:
        write(path)
    except QkError as error:
        return str(error)
    except Exception as error:
        if os.environ.get("QK_DEBUG"):
            raise
        return f"cannot write {path}: {type(error).__name__}: {error}"
    return None


def _is_standard_output(path: str) -> bool:
    try:
        return os.path.samestat(Path(path).stat(), os.fstat(sys.stdout.fileno()))
    except (AttributeError, OSError, ValueError):  # No such file, or the stream is not a file.
        return False
