"""The `qk` commands, and the toolkit that other plugins build their own commands from."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qk_lab.commands.options import columns_option, pca_option
from qk_lab.output.files import check_output, write_atomically, write_csv, write_table
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.results import print_json, print_result
from qk_lab.output.terminal import cost_line, print_notices, print_table, progress_bar, track
from qk_lab.runs.algorithms import DEFAULT_ALGORITHMS, choose_algorithm, complete_parts
from qk_lab.runs.dry_run import Forecast, check_limit, dry_run_option, print_dry_run, print_forecast
from qk_lab.runs.identity import Identity, RunKey
from qk_lab.runs.parts import (
    FORMAT,
    Parts,
    describe,
    executor_option,
    json_option,
    parse_shots,
    part_options,
    part_options_without,
    seed_option,
)
from qk_lab.runs.scaling import Scale, scale_option, scaled_features, scaler
from qk_lab.runs.series import Figure, FigureTable, Series, part_option, series_options
from qk_tables import Dataset, Reading, load, plain, reading_options

if TYPE_CHECKING:
    from qk_lab.output.report import style as plot_style
    from qk_lab.output.report.fitted import Report, report
    from qk_lab.runs.clustering import SILHOUETTE_ROWS, ClusterStudy
    from qk_lab.runs.study import Outcome, Study, classical_score
    from qk_lab.runs.targets import ClassifyStudy, RegressStudy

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
    "Reading",
    "RegressStudy",
    "Report",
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
    "track",
    "write_atomically",
    "write_csv",
    "write_table",
]

# What `qk --help` should not wait for. Importing matplotlib alone takes half a second.
_SLOW_TO_IMPORT = {
    "output.report.fitted": ("Report", "report"),
    "runs.clustering": ("SILHOUETTE_ROWS", "ClusterStudy"),
    "runs.study": ("Outcome", "Study", "classical_score"),
    "runs.targets": ("ClassifyStudy", "RegressStudy"),
}


def __getattr__(name: str) -> Any:
    if name == "plot_style":
        return import_module("qk_lab.output.report.style")
    for module, names in _SLOW_TO_IMPORT.items():
        if name in names:
            return getattr(import_module(f"qk_lab.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
