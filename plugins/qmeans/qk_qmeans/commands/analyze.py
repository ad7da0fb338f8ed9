"""`qk analyze`."""

from typing import Any

import attrs
import click

import qk_lab
from qk_lab import Reading, Scale

_ASSUMPTIONS = (
    "The q-means bounds are the paper's, without their constants and logarithms. They assume that "
    "the rows are already in a QRAM, which takes N·d steps to fill, that no gate fails, and that "
    "each cluster has about N/k rows. The second also assumes well-clusterable data. They are not "
    "costs of this program's circuits, which load their data gate by gate, and show no speed-up."
)


@click.command("analyze", context_settings={"show_default": True})
@click.argument("source", metavar="DATA")
@click.option("-k", type=click.IntRange(2), default=3, help="The number of clusters.")
@click.option(
    "--delta",
    type=click.FloatRange(0, min_open=True),
    default=0.5,
    help="δ after --scale: a squared distance for labels, a plain one for centroids.",
)
@click.option("--label", metavar="COL", help="A column of classes, to leave out.")
@qk_lab.columns_option
@qk_lab.scale_option("standard")
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Of its k-means."
)
@qk_lab.json_option
@qk_lab.reading_options
def analyze_command(
    source: str,
    k: int,
    delta: float,
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    seed: int,
    as_json: bool,
    reading: Reading,
) -> None:
    """Compute the parameters and running-time bounds of q-means for DATA, classically."""
    data = qk_lab.load(source, label=label, columns=columns, reading=reading)
    qk_lab.print_notices(data.notices)

    from qk_qmeans import analysis

    rows = qk_lab.scaled_features(data, scale := scale or "standard")
    spectrum = analysis.spectrum(rows)
    document = {
        "format": 1,
        "seed": seed,
        "rows": len(rows),
        "columns": list(data.columns),
        "scale": scale,
        "k": k,
        "delta": delta,
        "rescaled_delta": delta / spectrum.least_norm**2,
        "rescaled_centroid_delta": delta / spectrum.least_norm,
        **attrs.asdict(spectrum),
        "running_times": analysis.running_times(spectrum, rows.shape, k, delta),
        "clusterability": attrs.asdict(analysis.clusterability(rows, k, seed)),
        "assumptions": _ASSUMPTIONS,
    }
    qk_lab.print_result(document, as_json, lambda: _summarise(data.name, document))


def _summarise(name: str, found: dict[str, Any]) -> None:
    clusters, times = found["clusterability"], found["running_times"]
    features = len(found["columns"])
    shape = f"N = {found['rows']:,}, d = {features}, k = {found['k']}, {found['scale']} scaling"
    click.echo(f"{qk_lab.plain(name)}: {shape}")
    click.echo(f"Rows are divided by their least norm, {found['least_norm']:.4g}.")
    if found["zero_rows"]:
        click.echo(f"Rows of norm 0 have no state, and that least omits {found['zero_rows']:,}.")
    if found["rank"] < features:
        click.echo(f"The rank is {found['rank']}, so κ(V) omits the singular values that are 0.")
    _table(
        "Parameter",
        ("η, the largest squared norm", found["eta"]),
        ("Mean squared norm", found["mean_squared_norm"]),
        ("κ(V), the condition number", found["kappa"]),
        ("μ(V), at a spectral norm of 1", found["mu"]),
        (f"δ = {found['delta']:g}, rescaled for the labels", found["rescaled_delta"]),
        (f"δ = {found['delta']:g}, rescaled for the centroids", found["rescaled_centroid_delta"]),
    )
    _table(
        f"Well-clusterable: {'yes' if clusters['well_clusterable'] else 'no'}",
        ("ξ, the least distance between centroids", clusters["xi"]),
        ("β, a radius around each centroid", clusters["beta"]),
        ("λ, the share of rows within β", clusters["share"]),
        ("4√η·√(λβ² + 4η(1 − λ))", clusters["within"]),
        ("must be at most ξ² − 2√η·β", clusters["between"]),
    )
    applies = "" if clusters["well_clusterable"] else " (does not apply)"
    _table(
        "Steps in one iteration",
        ("q-means, any data", times["general"]),
        (f"q-means, well-clusterable data{applies}", times["well_clusterable"]),
        ("k-means, N·k·d", times["k_means"]),
    )
    click.echo(f"\n{click.wrap_text(_ASSUMPTIONS)}")


def _table(title: str, *lines: tuple[str, float]) -> None:
    click.echo()
    qk_lab.print_table([title, ""], [(f"  {text:48}", f"{value:9.4g}") for text, value in lines])
