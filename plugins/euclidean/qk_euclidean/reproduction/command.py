"""`qk reproduce zardini`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from qk_euclidean.reproduction.published import KS, METRICS
from qk_lab import (
    Figure,
    FigureTable,
    Series,
    json_option,
    part_option,
    print_result,
    series_options,
)

_TITLES = {
    "exact": "Exact probabilities against the classical k-NN (Table 5)",
    "encodings": "Encodings and estimates at 1,024 shots (Tables 6, 7 and 10 to 13)",
    "shots": "The number of shots (Tables 9 and 15)",
    "baselines": "Classical baselines (Tables 8 and 14)",
}


@click.command("zardini")
@click.option(
    "--data",
    "folder",
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="A folder of CSV files with the class last, such as data/datasets in "
    "github.com/ZarHenry96/euclidean-quantum-k-nn.",
)
@part_option(_TITLES)
@click.option(
    "--set",
    "words",
    metavar="TEXT",
    multiple=True,
    help="Only the data sets with this in their names; may be repeated.",
)
@click.option(
    "-k", "ks", type=click.Choice(KS), multiple=True, help="Only this k; may be repeated."
)
@click.option("--by-set", is_flag=True, help="Show a row for each data set, not for each k.")
@series_options(3)
@json_option
def zardini_command(
    folder: Path,
    parts: list[str],
    words: tuple[str, ...],
    ks: tuple[int, ...],
    by_set: bool,
    series: Series,
    as_json: bool,
) -> None:
    """Zardini et al.'s Euclidean k-NN: encodings, estimates, shots and baselines."""
    from qk_euclidean.reproduction.data import find_sets, read_folds, read_results
    from qk_euclidean.reproduction.experiments import Study
    from qk_euclidean.reproduction.sections import SECTIONS

    sections = {name: SECTIONS[name] for name in parts}
    ks = tuple(sorted(set(ks))) or KS
    sets = {path.stem: read_folds(path, max(ks)) for path in find_sets(folder, words)}
    study = Study(sets, ks, read_results(folder))
    rows = (fold.training for folds in sets.values() for fold in folds)
    with series.session("zardini", list(sections), list(sets), ks, *rows) as series:
        study.run(list(sections.values()), series.executor, series.seeds[0], series.runs)
    reports = {name: study.report(section) for name, section in sections.items()}

    tables = {name: _as_json(report) for name, report in reports.items()}
    document = series.document(study.cost) | {"sets": list(sets), "tables": tables}
    shown = []
    for name, report in reports.items():
        title = f"{_TITLES[name]}; data sets: {len(sets)}"
        shown.append(_scores_table(title, report["scores"], "data" if by_set else "k"))
        shown.append(_tests_table(report["tests"]))
    print_result(document, as_json, lambda: series.show(shown, study.cost))


def _as_json(report: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
    def value(cell: object) -> object:
        if isinstance(cell, Figure):
            return {"mean": cell.mean, "std": cell.std, "published": cell.published}
        return cell

    return report | {
        "scores": [{key: value(cell) for key, cell in row.items()} for row in report["scores"]]
    }


def _scores_table(title: str, rows: Sequence[dict[str, Any]], by: str) -> FigureTable:
    pooled = "k" if by == "data" else "data"
    return FigureTable(
        title,
        ["method", by, *(metric.replace("_", " ") for metric in METRICS)],
        [
            [row["method"], row[by] or "all", *(row[metric] for metric in METRICS)]
            for row in rows
            if row[pooled] is None
        ],
    )


def _tests_table(tests: Sequence[dict[str, Any]]) -> FigureTable:
    return FigureTable(
        "Paired tests over the folds",
        ["methods", "metric", "k", "difference", "Wilcoxon p", "t-test p"],
        [
            [
                f"{test['first']} − {test['second']}",
                test["metric"].replace("_", " "),
                test["k"] or "all",
                f"{test['difference']:+.4f}",
                _p_value(test["wilcoxon"]),
                _p_value(test["t_test"]),
            ]
            for test in tests
        ],
    )


def _p_value(test: dict[str, float | None]) -> Figure | None:
    return None if test["p"] is None else Figure([test["p"]], test["published"], ".2g")
