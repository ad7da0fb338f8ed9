"""The one way in which a reproduction chooses its parts and prints its figures."""

import click
import pytest
from click.testing import CliRunner

from qk_lab import Figure, FigureTable, part_option, series_options
from qkcore import Cost


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (Figure([1, 2, 6], 2.5), "3.00 ±2.65 (2.50)"),
        (Figure([1, 2, 6], style=".0f"), "3 ±3"),
        (Figure([0.4], 0), "0.40 (0.00)"),
        (Figure([99.0], "nearly all", ".1f"), "99.0 (nearly all)"),
    ],
)
def test_a_figure_stands_beside_the_published_one(figure, text):
    assert str(figure) == text


@click.command()
@part_option(["first", "second", "third"])
@series_options(2)
def experiment(parts, series):
    with series.session("experiment") as series:
        rows = [[part, Figure(series.seeds, 7, ".1f")] for part in parts]
    series.show([FigureTable("Seeds", ["part", "seed"], rows, ["A note."])], Cost())


def test_parts_run_once_each_in_the_papers_order():
    chosen = ["--part", "third", "--part", "first", "--part", "third", "--seed", "4"]
    assert CliRunner().invoke(experiment, chosen).stdout.splitlines() == [
        "Mean ±standard deviation (published); runs: 2, seed: 4, executor: numpy",
        "",
        "Seeds",
        "part             seed",
        "first  4.5 ±0.7 (7.0)",
        "third  4.5 ±0.7 (7.0)",
        "A note.",
        "",
        "Cost: no circuits",
    ]
    assert "second" in CliRunner().invoke(experiment).stdout
