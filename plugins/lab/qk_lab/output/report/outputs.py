"""Where a run's results go: checked before it starts, and delivered so that none is lost."""

import functools
import json
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click
from numpy.typing import NDArray

from qk_lab.output.files import check_output, write_atomically, write_csv
from qk_lab.output.report.command import repeat_command
from qk_lab.output.report.summary import summarise
from qk_lab.output.terminal import print_json
from qk_lab.runs.study import Outcome
from qk_lab.runs.supervised import Prediction
from qkcore import InputError, QkError

if TYPE_CHECKING:
    from qk_lab.output.report.style import Panel

_ENDINGS = {"--plot": (".png", ".svg"), "--report": (".html", ".htm")}


@attrs.frozen(kw_only=True)
class Outputs:
    """What the user asked to have printed and written."""

    as_json: bool
    out: str | None
    plot: str | None
    report: str | None

    def check(self, *sources: str | None) -> None:
        """Refuse a path that cannot be written, is one of the sources, or is asked for twice."""
        inputs = [Path(source) for source in sources if source and source != "-"]
        taken = dict[str, str]()
        for flag, path in {"--out": self.out, "--plot": self.plot, "--report": self.report}.items():
            if path is None:
                continue
            if path == "-":
                raise InputError(f"{flag} takes a file name; --json prints to standard output")
            if flag in _ENDINGS and not path.lower().endswith(_ENDINGS[flag]):
                endings = " or ".join(_ENDINGS[flag])
                raise InputError(f"{flag} takes a file name that ends in {endings}, not {path!r}")
            check_output(path, *inputs)
            # Many file systems ignore letter case.
            other = taken.setdefault(os.path.realpath(path).casefold(), flag)
            if other != flag or _is_standard_output(path):
                other = "standard output" if other == flag else other
                raise InputError(f"{other} and {flag} would both write {path}; give each its own")

    def deliver(self, outcome: Outcome) -> None:
        """Print the result and write each file. One that fails does not stop the others."""
        summary = summarise(outcome)
        command = repeat_command(click.get_current_context(), summary.document["seed"])

        @functools.cache
        def panels() -> list["Panel"]:
            from qk_lab.output.report.contents import panels_of

            return panels_of(outcome)

        def write_table(path: str) -> None:
            columns = {
                name: it.tolist() for name, it in _columns(outcome).items() if it is not None
            }
            write_csv(path, list(columns), zip(*columns.values(), strict=True))

        def write_plot(path: str) -> None:
            from qk_lab.output.report.plot import plot

            write_atomically(path, plot(summary, panels(), command, path[-3:].lower()))

        def write_page(path: str) -> None:
            from qk_lab.output.report.page import page

            write_atomically(path, page(summary, panels(), command))

        writers = (self.out, write_table), (self.plot, write_plot), (self.report, write_page)
        try:
            print_json(summary.document) if self.as_json else summary.print()
        finally:  # a closed pipe must not cost the files
            problems = [_attempt(write, path) for path, write in writers if path is not None]
            if failed := "; ".join(filter(None, problems)):
                raise QkError(failed if self.as_json else f"{failed}; {_rescue(summary.document)}")


def _columns(outcome: Outcome) -> dict[str, NDArray[Any] | None]:
    """What `--out` writes of each row."""
    asked = outcome.study.asked
    result = "prediction" if isinstance(outcome, Prediction) else "cluster"
    return {
        "row": asked.rows,
        result: outcome.values,
        f"classical_{result}": outcome.classical,
        "label": outcome.study.truth(asked) if isinstance(outcome, Prediction) else None,
    }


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


def _rescue(document: Mapping[str, Any]) -> str:
    """Keep the whole result, which a summary does not hold and a device may have charged for."""
    try:
        with tempfile.NamedTemporaryFile("w", prefix="qk-", suffix=".json", delete=False) as file:
            json.dump(document, file)
    except OSError:
        print_json(document)
        return "the whole result is printed above"
    return f"the whole result is saved in {file.name}"


def _is_standard_output(path: str) -> bool:
    try:
        return os.path.samestat(Path(path).stat(), os.fstat(sys.stdout.fileno()))
    except (AttributeError, OSError, ValueError):  # No such file, or the stream is not a file.
        return False
