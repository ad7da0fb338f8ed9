"""`qk cluster`."""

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
from qk_lab.runs.algorithms import choose_algorithm, complete_parts
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale
from qk_lab.runs.settings import Settings
from qk_tables import Reading, load, reading_options


@click.command("cluster")
@click.argument("source", metavar="DATA")
@algorithm_option("cluster")
@k_option("The number of clusters, or a range to compare by elbow and silhouette.  [default: 3]")
@click.option("--label", metavar="COL", help="A column of known classes, to score against.")
@columns_option
@scale_option("standard")
@pca_option
@sample_option
@click.option(
    "--init",
    type=click.Choice(["k-means++", "q-means++", "random"]),
    help="How the first centroids are chosen.  [default: k-means++]",
)
@click.option("--n-init", type=click.IntRange(1), help="Starts to keep the best of.  [default: 1]")
@click.option("--max-iter", type=click.IntRange(1), help="The most iterations.  [default: 300]")
@click.option("--tol", type=float, help="The centroid shift that ends a run.  [default: 1e-4]")
@click.option("--update", metavar="NAME[:OPTIONS]", help="The centroid update.  [default: mean]")
@click.option(
    "--total-shots",
    type=click.IntRange(1),
    metavar="N",
    help="One budget for the whole fit, in place of --shots; --max-iter is then 10 by default.",
)
@part_options
@dry_run_option
@output_options
@reading_options
def cluster_command(
    source: str,
    algorithm: str | None,
    k: int | range | None,
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    pca: int | None,
    sample: int | None,
    reading: Reading,
    parts: Parts,
    dry_run: bool,
    outputs: Outputs,
    **flags: Any,
) -> None:
    """Cluster DATA with quantum k-means, or another algorithm.

    DATA is a file, - for standard input, or iris, wine, digits, blobs, blobs2, blobs3, aniso or
    moon.
    """
    from qk_lab.commands.running import execute
    from qk_lab.runs.clustering import ClusterStudy
    from qk_lab.runs.study import sampled

    chosen = choose_algorithm("cluster", algorithm, flags | {"k": largest(k)})
    parts = complete_parts(parts, chosen)
    outputs.check(source, *parts.input_files(chosen))
    outputs.check_saving(chosen)
    data = load(source, label=label, columns=columns, reading=reading, keep=outputs.keep)
    data = sampled(data, sample)
    outputs.check_size(data)
    print_notices(data.notices)
    ks = k if isinstance(k, range) else None
    study = ClusterStudy(data=data, algorithm=chosen, scale=scale, pca=pca, ks=ks)
    execute(Settings.of(study, parts), dry_run, outputs)
