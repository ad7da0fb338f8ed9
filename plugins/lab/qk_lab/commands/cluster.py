"""`qk cluster`."""

import re
from typing import TYPE_CHECKING, Any

import attrs
import click

from qk_lab.commands.options import columns_option, output_options
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.report.summary import summarise_clustering, summarise_sweep
from qk_lab.output.terminal import print_notices
from qk_lab.runs.dry_run import check_limit, dry_run_option, print_dry_run
from qk_lab.runs.parts import Parts, part_options
from qk_lab.runs.scaling import scale_option
from qk_tables import Reading, load, reading_options
from qkcore import InputError

if TYPE_CHECKING:
    from qk_lab.output.report.style import Panel


def _parse_k(context: click.Context, option: click.Parameter, text: str) -> int | range:
    found = re.fullmatch(r"(-?\d{1,18})(?:\.\.(\d{1,18}))?", text.strip())
    if not found:
        raise InputError(f"k must be a whole number, or a range such as 2..8, not {text!r}")
    if found[2] is None:
        return int(found[1])
    if not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"a range of k must run upwards from 1 or more, as 2..8, not {text!r}")
    return range(int(found[1]), int(found[2]) + 1)


@click.command("cluster")
@click.argument("source", metavar="DATA")
@click.option(
    "-k",
    metavar="K|A..B",
    default="3",
    callback=_parse_k,
    show_default=True,
    help="The number of clusters, or a range to compare by elbow and silhouette.",
)
@click.option("--label", metavar="COL", help="A column of known classes, to score against.")
@columns_option
@scale_option("standard")
@click.option(
    "--init",
    type=click.Choice(["k-means++", "q-means++", "random"]),
    help="How the first centroids are chosen.  [default: k-means++]",
)
@click.option("--n-init", type=click.IntRange(1), default=1, help="Starts to keep the best of.")
@click.option("--max-iter", type=click.IntRange(1), help="The most iterations.  [default: 300]")
@click.option("--tol", type=float, help="The centroid shift that ends a run.  [default: 1e-4]")
@click.option("--update", metavar="NAME[:OPTIONS]", help="The centroid update.  [default: mean]")
@part_options
@dry_run_option
@output_options
@reading_options
def cluster_command(
    source: str,
    k: int | range,
    label: str | None,
    columns: list[str] | None,
    reading: Reading,
    parts: Parts,
    dry_run: bool,
    outputs: Outputs,
    **settings: Any,
) -> None:
    """Cluster DATA with quantum k-means.

    DATA is a file, - for standard input, or iris, wine, digits, blobs, blobs2, blobs3, aniso or
    moon.
    """
    parts.pipeline()  # a misspelt name is refused before any slow import or reading
    outputs.check(source)
    data = load(source, label=label, columns=columns, reading=reading)
    print_notices(data.notices)

    from qk_lab.runs.clustering import ClusterTask, Sweep, cluster, sweep

    task = ClusterTask(data=data, k=k[-1] if isinstance(k, range) else k, **settings)

    def rehearse(parts: Parts) -> None:
        for each in k if isinstance(k, range) else [k]:
            attrs.evolve(task, k=each).rehearse(parts)

    if dry_run:
        print_dry_run(parts, rehearse, outputs.as_json)
        return
    with parts.session(*task.identity(), k) as parts:
        check_limit(parts, rehearse)
        result = sweep(task, k, parts) if isinstance(k, range) else cluster(task, parts)

    def panels() -> list["Panel"]:
        from qk_lab.output.report.contents import of_clustering, of_sweep

        return of_sweep(result) if isinstance(result, Sweep) else of_clustering(result)

    run = result.best if isinstance(result, Sweep) else result
    summary = summarise_sweep(result) if isinstance(result, Sweep) else summarise_clustering(run)
    table = {
        "row": data.rows,
        "cluster": run.model.labels_,
        "classical_cluster": run.classical.labels_,
    }
    outputs.deliver(summary, table, panels)
