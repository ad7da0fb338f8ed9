"""The `qk` commands, and the toolkit that other plugins build their own commands from."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qk_lab.commands.options import columns_option, pca_option, scale_option
from qk_lab.commands.outputs import Outputs
from qk_lab.commands.part_options import (
    dry_run_option,
    executor_option,
    json_option,
    parse_shots,
    part_options,
    part_options_without,
    seed_option,
)
from qk_lab.commands.series import Figure, FigureTable, Series, part_option, series_options
from qk_lab.legacy import progress_bar
from qk_lab.output.files import check_output, write_atomically, write_csv, write_table
from qk_lab.output.forecasts import print_dry_run, print_forecast
from qk_lab.output.progress import ProgressBar, track
from qk_lab.output.results import print_json, print_result
from qk_lab.output.terminal import cost_line, print_notices, print_table
from qk_lab.runs.algorithms import DEFAULT_ALGORITHMS, choose_algorithm, complete_parts
from qk_lab.runs.description import describe
from qk_lab.runs.forecast import Forecast, trace_of
from qk_lab.runs.identity import Identity, RunKey
from qk_lab.runs.limits import check_limit
from qk_lab.runs.parts import FORMAT, Parts
from qk_lab.runs.scaling import Scale, scaled_features, scaler
from qk_tables import Dataset, Reading, load, plain, reading_options

if TYPE_CHECKING:
    from qk_lab.report import style as plot_style
    from qk_lab.report.fitted import Report, report
    from qk_lab.runs.clustering import SILHOUETTE_ROWS, ClusterStudy
    from qk_lab.runs.study import Result, Study, classical_score
    from qk_lab.runs.study import Result as Outcome
    from qk_lab.runs.targets import ClassifyStudy, RegressStudy, study_of

__all__ = [
    "DEFAULT_ALGORITHMS",
    "FORMAT",
    "SILHOUETTE_ROWS",
    "ClassifyStudy",
    "ClusterStudy",
    "Dataset",
    "Figure",
    "FigureTable",
    "Forecast",
    "Identity",
    "Outcome",
    "Outputs",
    "Parts",
    "ProgressBar",
    "Reading",
    "RegressStudy",
    "Report",
    "Result",
    "RunKey",
    "Scale",
    "Series",
    "Study",
    "check_limit",
    "check_output",
    "choose_algorithm",
    "classical_score",
    "columns_option",
    "complete_parts",
    "cost_line",
    "describe",
    "dry_run_option",
    "executor_option",
    "json_option",
    "load",
    "parse_shots",
    "part_option",
    "part_options",
    "part_options_without",
    "pca_option",
    "plain",
    "plot_style",
    "print_dry_run",
    "print_forecast",
    "print_json",
    "print_notices",
    "print_result",
    "print_table",
    "progress_bar",
    "reading_options",
    "report",
    "scale_option",
    "scaled_features",
    "scaler",
    "seed_option",
    "series_options",
    "study_of",
    "trace_of",
    "track",
    "write_atomically",
    "write_csv",
    "write_table",
]

# Loading the package `report` binds its name here, once. That name belongs to the function.
import_module("qk_lab.report")
del globals()["report"]

# What `qk --help` should not wait for. Importing matplotlib alone takes half a second.
_SLOW_TO_IMPORT = {
    "report.fitted": ("Report", "report"),
    "runs.clustering": ("SILHOUETTE_ROWS", "ClusterStudy"),
    "runs.study": ("Result", "Study", "classical_score"),
    "runs.targets": ("ClassifyStudy", "RegressStudy", "study_of"),
}


def __getattr__(name: str) -> Any:
    if name == "plot_style":
        return import_module("qk_lab.report.style")
    name = "Result" if name == "Outcome" else name
    for module, names in _SLOW_TO_IMPORT.items():
        if name in names:
            return getattr(import_module(f"qk_lab.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
