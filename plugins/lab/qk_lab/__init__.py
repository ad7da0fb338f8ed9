"""The `qk` commands, and the toolkit that other plugins build their own commands from."""

from qk_lab.commands.options import columns_option
from qk_lab.output.files import check_output, write_atomically, write_csv
from qk_lab.output.terminal import (
    cost_line,
    print_json,
    print_notices,
    print_table,
    progress_bar,
    track,
)
from qk_lab.runs.dry_run import check_limit, dry_run_option, print_dry_run
from qk_lab.runs.identity import Identity, RunKey
from qk_lab.runs.parts import (
    Parts,
    executor_option,
    json_option,
    part_options,
    part_options_without,
    seed_option,
)
from qk_lab.runs.scaling import Scale, scale_option, scaler
from qk_lab.runs.series import Figure, FigureTable, Series, part_option, series_options
from qk_tables import Dataset, Reading, load, plain, reading_options

__all__ = [
    "Dataset",
    "Figure",
    "FigureTable",
    "Identity",
    "Parts",
    "Reading",
    "RunKey",
    "Scale",
    "Series",
    "check_limit",
    "check_output",
    "columns_option",
    "cost_line",
    "dry_run_option",
    "executor_option",
    "json_option",
    "load",
    "part_option",
    "part_options",
    "part_options_without",
    "plain",
    "print_dry_run",
    "print_json",
    "print_notices",
    "print_table",
    "progress_bar",
    "reading_options",
    "scale_option",
    "scaler",
    "seed_option",
    "series_options",
    "track",
    "write_atomically",
    "write_csv",
]
