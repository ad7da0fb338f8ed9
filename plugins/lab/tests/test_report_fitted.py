"""The report on an estimator that was fitted in Python."""

import html
import re

import numpy as np
import pytest
from sklearn.cluster import DBSCAN, KMeans
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import qk_learn
from qk_lab import report
from qk_learn import QKMeans, QKNeighborsClassifier, QKNeighborsRegressor
from qkcore import InputError

X, Y = load_iris(return_X_y=True, as_frame=True)
X += np.random.default_rng(0).normal(0, 0.01, X.shape)  # so that no distances tie
pytestmark = pytest.mark.filterwarnings("error")


def titles(page):
    return re.findall("<h2>(.*)</h2>", page)


@pytest.mark.slow
def test_it_has_the_commands_pictures_and_shows_itself_in_a_notebook(qk, tmp_path):
    model = make_pipeline(StandardScaler(), QKMeans(3, shots=90, random_state=0)).fit(X)
    made = report(model, X, Y)
    qk.ok("cluster iris --shots 90 --seed 0 --report command.html")
    page = (tmp_path / "command.html").read_text("utf-8")
    assert titles(made.html()) == titles(page.replace("of iris", "of X after standardscaler"))
    assert made.document["labels"] == model[-1].labels_.tolist()
    assert made.document["columns"] == list(X.columns)
    assert made.document["cost"]["shots"] == model[-1].cost_.shots
    (framed,) = re.fullmatch(
        '<iframe [^<>]* srcdoc="([^"]*)"></iframe>', made._repr_html_()
    ).groups()
    assert html.unescape(framed) == made.html()
    assert "k-means, k = 3" in repr(made)
    made.save("sheet.png")
    assert (tmp_path / "sheet.png").read_bytes().startswith(b"\x89PNG")


def test_a_clusterers_report_can_run_no_circuit(executed):
    model = QKMeans(2, init=X.values[[0, 100]], random_state=0).fit(X)
    executed.clear()
    assert "Convergence" in titles(report(model, X, measure=False).html())
    assert not executed


def test_the_twin_has_the_users_arguments():
    model = qk_learn.QDBSCAN(eps=0.9, min_samples=20, shots="exact").fit(X)
    assert report(model, X).document["agreement"] == 1
    assert not np.array_equal(model.labels_, DBSCAN().fit(X).labels_)


@pytest.mark.parametrize("labels", [Y * 7 + 3, Y.astype(float), Y.map(dict(enumerate("cab")))])
def test_a_classifier_is_scored_on_the_test_rows(labels):
    train, test = (X[::2], labels[::2]), (X[1::2], labels[1::2])
    model = QKNeighborsClassifier(15, shots="exact").fit(*train)
    found = report(model, *train, *test).document
    expected = KNeighborsClassifier(15).fit(*train).score(*test)
    assert found["accuracy"] == found["classical_accuracy"] == pytest.approx(expected)
    assert found["jaccard"] == 1


def test_a_regressor_is_too():
    rows, targets = X.values[:, :3], X.values[:, 3]
    model = QKNeighborsRegressor(2, shots="exact").fit(rows[::2], targets[::2])
    made = report(model, rows[::2], targets[::2], rows[1::2], targets[1::2])
    truth = KNeighborsRegressor(2).fit(rows[::2], targets[::2])
    assert made.document["r2"] == pytest.approx(truth.score(rows[1::2], targets[1::2]))
    assert "Predicted values" in titles(made.html())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: report(KMeans(2).fit(X), X), "not KMeans"),
        (lambda: report(QKMeans(2).fit(X), X[:9]), "9 rows"),
        (lambda: report(QKMeans(2).fit(X), X, Y[:9]), "one label for each"),
        (lambda: report(QKNeighborsClassifier().fit(X, Y), X, Y), "X_test"),
        (lambda: report(QKMeans(2).fit(X), X).save("r.pdf"), r"\.png"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()
