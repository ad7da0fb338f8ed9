"""What the pictures show, read back from their axes and checked against NumPy."""

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.decomposition import PCA
from sklearn.metrics import confusion_matrix

import qkcore
from qk_lab import ClassifyStudy, ClusterStudy, Parts, choose_algorithm, load
from qk_lab.report import charts, confusion, contents, scatter
from qk_lab.report.distances import distances_panels
from qk_lab.report.estimates import Estimate, Estimates
from qkcore.testing import NoiseExecutor

DISTANCES, SHOTS = "Estimated and true distances", "Where the shots went"


def drawn(panels, title):
    (panel,) = (panel for panel in panels if panel.title == title)
    panel.draw(axes := Figure().add_subplot())
    return axes


def iris_run(parts=Parts(seed=1, shots=24), **settings):  # noqa: B008
    return ClusterStudy(
        data=load("iris"), algorithm=choose_algorithm("cluster", None, settings)
    ).run(parts)


def test_rings_are_on_the_rows_that_differ_in_the_principal_plane():
    run = iris_run()
    differs = run.model.labels_ != run.classical
    axes = drawn(contents.panels_of(run, Estimates()), "Clusters and centroids")
    *dots, rings, crosses = axes.lines
    pca = PCA(2).fit(run.rows)
    plane = abs(pca.transform(run.rows))  # a component's sign is arbitrary
    assert differs.any()
    np.testing.assert_allclose(abs(rings.get_xydata()), plane[differs], atol=1e-9)
    np.testing.assert_allclose(abs(crosses.get_xydata()), plane[run.confidence < 0.8], atol=1e-9)
    for label, line in enumerate(dots):
        np.testing.assert_allclose(abs(line.get_xydata()), plane[run.model.labels_ == label])
    expected = abs(pca.transform(run.model.cluster_centers_))
    np.testing.assert_allclose(np.abs([text.get_position() for text in axes.texts]), expected)


@pytest.mark.parametrize(("odd", "kept"), [(0, 0), (7, 7), (5000, 100), (500_000, 1000)])
def test_a_sample_of_a_million_rows_keeps_those_that_differ_in_view(odd, kept):
    differs = np.arange(1_000_000) < odd
    at = scatter._rows_to_draw(differs)
    assert (len(np.unique(at)), differs[at].sum()) == (scatter.MOST_ROWS, kept)


def watched(run, parts):
    run(attrs.evolve(parts, listeners=[estimates := Estimates()]))
    return estimates


@pytest.mark.parametrize("distance", ["hadamard", "hadamard:layout=row"])
def test_the_distances_drawn_lean_neither_way_though_the_winners_read_low(distance):
    queries, references = np.random.default_rng(0).normal(size=(2, 60, 6))
    pipeline = qkcore.Pipeline(distance=distance, seed=0, listeners=[estimates := Estimates()])
    found = pipeline.nearest(queries, references, 3, 60 * 400)
    true = ((queries[:, None] - references) ** 2).sum(axis=2)
    drawn_true, squared, stderr = np.array([attrs.astuple(e)[1:] for e in estimates.sample]).T
    assert (len(drawn_true), estimates.total) == (200, true.size)
    assert np.isclose(drawn_true[:, None], true.ravel()).any(axis=1).all()
    # Four standard errors of a mean of 200: for the pairs' distances, and for their errors.
    assert abs(drawn_true.mean() - true.mean()) < 4 * true.std() / 200**0.5
    assert abs(np.mean(squared - drawn_true)) < 4 * np.sqrt(np.mean(stderr**2) / 200)
    assert np.mean(found.squared - np.take_along_axis(true, found.indices, axis=1)) < 0
    dots, bars, _ = drawn(distances_panels(estimates), DISTANCES).lines
    np.testing.assert_allclose(dots.get_ydata() ** 2, np.maximum(squared, 0))
    np.testing.assert_allclose(bars.get_ydata()[1::3] ** 2, np.maximum(squared + 1.96 * stderr, 0))


def test_each_call_has_its_share_of_the_sample():
    pipeline = qkcore.Pipeline(seed=0, listeners=[estimates := Estimates()])
    for rows, at in [(3000, 1.0), (1000, 2.0)]:
        pipeline.distances(np.full((rows, 1), at), [[0.0]], "exact")
    share = np.mean([each.true > 2 for each in estimates.sample])
    assert abs(share - 0.25) < 4 * (0.25 * 0.75 / 200) ** 0.5


@pytest.mark.parametrize("algorithm", ["k-nn:k=3", "dbscan"])
def test_exact_estimates_lie_on_the_line_and_noise_does_not(algorithm):
    study_class = ClusterStudy if algorithm == "dbscan" else ClassifyStudy
    study = study_class(data=load("iris"), algorithm=qkcore.create("algorithm", algorithm))
    errors = []
    for parts in Parts(seed=0, shots="exact"), Parts(seed=0, executor=NoiseExecutor()):
        estimates = watched(study.run, parts)
        true, estimate = drawn(distances_panels(estimates), DISTANCES).lines[0].get_data()
        errors.append(np.median(abs(estimate - true)))
    assert errors[0] < 1e-9 < 0.05 < errors[1]


@attrs.frozen
class Chord(qkcore.Encoder):
    """The squared chord between directions, which ignores the rows' lengths."""

    metric = "chord"

    def encode(self, rows):
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def squared(self, overlap, query_norm, reference_norm):
        return 2 - 2 * overlap


def test_another_metric_is_compared_with_its_own_truth():
    estimates = watched(iris_run, Parts(encoder=Chord(), shots="exact", seed=0))
    axes = drawn(distances_panels(estimates), DISTANCES)
    np.testing.assert_allclose(*axes.lines[0].get_data(), atol=1e-9)
    assert axes.get_xlabel() == "true chord distance²"


def test_a_metric_known_only_to_circuits_gets_no_line_and_no_infinite_bar():
    sample = [Estimate(0, 25, 0.5, 0.1), Estimate(0, 2, 0.7, np.inf)]
    (panel,) = distances_panels(Estimates(sample, 2, "fidelity", comparable=False))
    dots, _bars = drawn([panel], DISTANCES).lines
    assert dots.get_xydata().tolist() == [[25, 0.5]]
    assert "not Euclidean" in panel.caption
    assert "1 had no finite estimate" in panel.caption


def test_convergence_runs_from_the_shared_start_to_the_reported_sse():
    run = iris_run(Parts(seed=1, shots="exact"))
    ours, theirs = drawn(contents.panels_of(run, Estimates()), "Convergence").lines
    start = ((run.rows[:, None] - run.model.history_[0].centers) ** 2).sum(2).min(1).sum()
    np.testing.assert_allclose(ours.get_ydata()[[0, -1]], [start, run.document["sse"]])
    np.testing.assert_allclose(ours.get_xydata(), theirs.get_xydata())


@pytest.mark.parametrize(
    ("settings", "last"),
    [
        ({"max_iter": 1}, "final labels"),
        ({"n_init": 2}, "other starts"),
        ({"init": "q-means++"}, "seeding"),
    ],
)
def test_the_bars_add_up_to_the_ledger(settings, last):
    run = iris_run(**settings)
    axes = drawn(contents.panels_of(run, Estimates()), SHOTS)
    assert sum(bar.get_width() for bar in axes.patches) == run.document["cost"]["shots"]
    assert axes.get_yticklabels()[-1].get_text() == last


def test_many_stages_share_bars():
    bars = charts.grouped("iteration", [1] * 25)
    assert (bars["iteration 1–3"], bars["iteration 25"], sum(bars.values())) == (3, 1, 25)


def test_the_confusion_matrix_is_scikit_learns_in_the_order_of_values():
    known, found = np.random.default_rng(0).integers(8, [[12], [13]], (2, 200))
    counts, down, across = confusion.tally(known.astype(str), found.astype(str), square=True)
    assert counts.tolist() == confusion_matrix(known, found).tolist()
    assert down == across == ["8", "9", "10", "11", "12"]


def test_rare_classes_share_a_line_and_no_row_is_lost():
    known = np.array([f"c{n}" for n in range(100)] + ["c99"] * 5)
    counts, down, _ = confusion.tally(known, np.full(105, "0"), square=False)
    assert (down[-2:], counts[-2:, 0].tolist()) == (["c99", "(71 others)"], [6, 71])
    assert counts.sum() == 105


@pytest.mark.parametrize("encoder", ["zz:bandwidth=auto", "zz:bandwidth=0.3", "angle"])
def test_euclidean_distances_beside_another_metric_are_in_the_rows_units(encoder):
    pytest.importorskip("qk_kernels")
    rows = 7 * np.random.default_rng(0).normal(size=(12, 3))
    estimates = Estimates()
    qkcore.Pipeline(encoder, "inversion", seed=0, listeners=[estimates]).pairwise(rows)
    true = ((rows[:, None] - rows) ** 2).sum(axis=2)[np.triu_indices(12, 1)]
    dots = drawn(distances_panels(estimates), DISTANCES).lines[0]
    np.testing.assert_allclose(np.sort(dots.get_xdata()), np.sort(true))
