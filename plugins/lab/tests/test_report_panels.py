"""What the pictures show, read back from their axes and checked against NumPy."""

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.decomposition import PCA
from sklearn.metrics import confusion_matrix

import qkcore
from qk_lab import ClassifyStudy, ClusterStudy, Parts, choose_algorithm, load
from qk_lab.output.report import charts, confusion, contents, scatter
from qk_lab.output.report.distances import Measured, distances_panel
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
    axes = drawn(contents.panels_of(run), "Clusters and centroids")
    *dots, rings = axes.lines
    pca = PCA(2).fit(run.rows)
    plane = abs(pca.transform(run.rows))  # a component's sign is arbitrary
    assert differs.any()
    np.testing.assert_allclose(abs(rings.get_xydata()), plane[differs], atol=1e-9)
    for label, line in enumerate(dots):
        np.testing.assert_allclose(abs(line.get_xydata()), plane[run.model.labels_ == label])
    expected = abs(pca.transform(run.model.cluster_centers_))
    np.testing.assert_allclose(np.abs([text.get_position() for text in axes.texts]), expected)


@pytest.mark.parametrize(("odd", "kept"), [(0, 0), (7, 7), (5000, 100), (500_000, 1000)])
def test_a_sample_of_a_million_rows_keeps_those_that_differ_in_view(odd, kept):
    differs = np.arange(1_000_000) < odd
    at = scatter._rows_to_draw(differs)
    assert (len(np.unique(at)), differs[at].sum()) == (scatter.MOST_ROWS, kept)


@pytest.mark.parametrize("max_iter", [1, 300])
def test_the_distances_drawn_are_those_that_the_last_assignment_found(monkeypatch, max_iter):
    calls, nearest = [], qkcore.Pipeline.nearest

    def recording(self, queries, references, *more, **options):
        found = nearest(self, queries, references, *more, **options)
        if self.cost.circuits:
            calls.append((references, found))
        return found

    monkeypatch.setattr(qkcore.Pipeline, "nearest", recording)
    run = iris_run(Parts(seed=1, shots=3000), max_iter=max_iter)
    dots, bars, _ = drawn(contents.panels_of(run), DISTANCES).lines
    centers, found = calls[-1]
    true = ((run.rows - centers[run.model.labels_]) ** 2).sum(axis=1)
    np.testing.assert_allclose(dots.get_xydata() ** 2, np.column_stack([true, found.squared]))
    tops = found.squared + 1.96 * found.stderr
    np.testing.assert_allclose(bars.get_ydata()[1::3] ** 2, tops[:, 0])
    assert all(step.nearest is None for step in run.model.history_)


def test_exact_neighbours_lie_on_the_line_and_noise_does_not():
    study = ClassifyStudy(data=load("iris"), algorithm=qkcore.create("algorithm", "k-nn:k=3"))
    errors = []
    for parts in Parts(seed=0, shots="exact"), Parts(seed=0, executor=NoiseExecutor()):
        axes = drawn(contents.panels_of(study.run(parts)), DISTANCES)
        true, estimate = axes.lines[0].get_data()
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
    run = iris_run(Parts(encoder=Chord(), shots="exact", seed=0))
    axes = drawn(contents.panels_of(run), DISTANCES)
    np.testing.assert_allclose(*axes.lines[0].get_data(), atol=1e-9)
    assert axes.get_xlabel() == "true chord distance²"


def test_a_metric_known_only_to_circuits_gets_no_line_and_no_infinite_bar():
    class Opaque(Chord):
        real = False

    estimates = np.array([[0.5], [0.7]]), np.array([[0.1], [np.inf]])
    found = qkcore.Nearest(np.zeros((2, 1), int), *estimates)
    call = Measured(np.array([[3.0, 4.0], [1.0, 1.0]]), np.zeros((1, 2)), found)
    panel = distances_panel(Opaque(), [call], 2, "")
    dots, _bars = drawn([panel], DISTANCES).lines
    assert dots.get_xydata().tolist() == [[25, 0.5]]
    assert "not Euclidean" in panel.caption
    assert "1 had no finite estimate" in panel.caption


def test_convergence_runs_from_the_shared_start_to_the_reported_sse():
    run = iris_run(Parts(seed=1, shots="exact"))
    ours, theirs = drawn(contents.panels_of(run), "Convergence").lines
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
    axes = drawn(contents.panels_of(run), SHOTS)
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
