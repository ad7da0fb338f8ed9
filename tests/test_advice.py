"""The advice in warnings and refusals, followed to see that it works."""

import re
import warnings

import numpy as np
import pytest
from attrs import frozen
from sklearn.datasets import make_blobs

import qkcore
from qk_basics import NumpyExecutor
from qk_learn import QKMeans, QKMedoids, QKNeighborsClassifier, QNearestCentroid
from qkcore import Circuit, Gate, GuessWarning, InputError, Pipeline

ROWS, CLASSES = make_blobs(12, 2, centers=3, cluster_std=0.3, center_box=(-2, 2), random_state=3)


def names(kind):
    return [entry.name for entry in qkcore.registry().entries(kind)]


def needs(kind, name):
    return pytest.mark.skipif(name not in names(kind), reason=f"{name} is not installed")


@frozen
class Device(NumpyExecutor):
    name = "device"
    noisy = True
    chip: str = qkcore.option("any", "Which one.")


def said(work, words):
    """The warnings of `work` that hold these words."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [str(each.message) for each in caught if words in str(each.message)]


def advised(message):
    """Each of the message's alternatives, as the settings that it names."""
    kinds = "algorithm|encoder|distance|executor|min finder"
    part = rf"({kinds})(?: (?:than|without) \S+ such as)? '(.+?)'"
    alternatives = message.split("; ", 1)[1].split("; or ")
    return [
        {kind.replace(" ", "_"): name for kind, name in re.findall(part, alternative)}
        for alternative in alternatives
    ]


def run(algorithm, **settings):
    chosen = qkcore.create("algorithm", algorithm)
    model = chosen.estimator()
    usual = {**chosen.defaults, "random_state": 0, "max_iter": 1}
    model.set_params(**{key: it for key, it in usual.items() if key in model.get_params()})
    model.set_params(**settings).fit(ROWS, CLASSES)
    if chosen.task != "cluster":
        model.predict(ROWS[:3])


BIASED = [{"algorithm": name} for name in names("algorithm")]
BIASED += [
    {"algorithm": "k-means", "preset": name}
    for name in names("preset")
    if Pipeline(preset=name).distance.runs_circuits
]


@pytest.mark.slow
@pytest.mark.parametrize("settings", BIASED, ids=lambda settings: "-".join(settings.values()))
def test_following_the_advice_on_bias_ends_the_warning(settings):
    settings = settings | {"executor": Device(chip="seven")}
    (message,) = said(lambda: run(**settings), "noisy")
    assert "(device:chip=seven)" in message
    for change in advised(message):
        assert change
        assert not said(lambda change=change: run(**settings | change), "noisy")


def test_the_advised_calibration_keeps_the_layout():
    pipeline = Pipeline(distance="hadamard:layout=block,block=4", executor=Device())
    (message,) = said(pipeline.warn_of_bias, "noisy")
    assert advised(message) == [{"distance": "hadamard:layout=block,block=4,calibrate=4096"}]


@needs("executor", "aer")
def test_the_warning_names_the_device():
    pytest.importorskip("qiskit_ibm_runtime")
    assert said(Pipeline(executor="aer:noise=fake_manila").warn_of_bias, "aer:noise=fake_manila")


WIDE = np.random.default_rng(0).normal(size=(60, 6))


def guess(algorithm, **settings):
    model = qkcore.create("algorithm", algorithm).estimator()
    model.set_params(random_state=0, **settings).fit(WIDE, np.arange(60) % 12)
    if hasattr(model, "predict") and not hasattr(model, "labels_"):
        model.predict(WIDE[:20] + 0.5)


@pytest.mark.parametrize(
    ("algorithm", "shots"),
    [
        ("k-means:k=12,max_iter=2", 12),
        ("k-medoids:k=12", 60),
        ("dbscan:eps=2", 600),
        ("k-nn", 60),
        ("k-nn-regression", 60),
        ("nearest-centroid", 12),
    ],
)
def test_following_the_advice_on_guesses_ends_the_warning(algorithm, shots):
    (message,) = said(lambda: guess(algorithm, shots=shots), "guesses")
    assert "100 times the shots, or 'exact' on the executor 'numpy'" in message
    assert not said(lambda: guess(algorithm, shots=100 * shots), "guesses")
    assert not said(lambda: guess(algorithm, shots="exact", executor="numpy"), "guesses")
    (message,) = said(lambda: guess(algorithm, shots=shots, executor=Device()), "guesses")
    assert "exact" not in message


@needs("distance", "amplitude-estimation")
@pytest.mark.parametrize(
    "parts",
    [
        {"distance": "amplitude-estimation:bits=2"},
        {"min_finder": "delta:delta=100", "shots": "exact"},
        {"min_finder": "delta:delta=100", "distance": "classical"},
    ],
    ids=str,
)
def test_a_coarse_part_is_blamed_where_more_shots_would_not_help(parts):
    (message,) = said(lambda: guess("nearest-centroid", **parts), "guesses")
    (change,) = advised(message)
    assert "shots" not in message
    assert not said(lambda: guess("nearest-centroid", **parts | change), "guesses")


def test_a_finder_is_not_blamed_for_defining_its_tolerance():
    class Same(type(qkcore.create("min_finder", "argmin"))):
        def tolerance(self, source):
            return super().tolerance(source)

    with pytest.warns(GuessWarning) as caught:
        Pipeline(min_finder=Same(), seed=0).nearest(WIDE[:20] + 0.5, WIDE, 5, shots=60)
    assert "finer" not in str(caught[0].message)


@frozen
class Turned(qkcore.Encoder):
    """One qubit, turned by the one feature, so that rows 2π apart have one state."""

    name = "turned"
    metric = "fidelity"
    real = False

    def fit(self, rows):
        return qkcore.Frame()

    def encode(self, rows):
        return rows.copy()

    def prepare(self, register, states, address):
        return [qkcore.Rotate(register, qkcore.Table(states.values[:, 0], states.index), address)]

    def squared(self, overlap, query_norm, reference_norm):
        return 1 - overlap


@needs("distance", "inversion")
def test_a_mean_of_angles_that_wind_round_is_warned_of():
    classes = np.arange(40) // 20
    angles = (np.pi * classes + 0.1 * np.random.default_rng(0).normal(size=40))[:, None]
    wound = angles + 4 * np.pi * (np.arange(40)[:, None] % 4 == 0)
    parts = {"encoder": Turned(), "distance": "inversion", "shots": "exact", "random_state": 0}
    assert not said(lambda: QNearestCentroid(**parts).fit(angles, classes), "mean")
    assert not said(lambda: QKMeans(2, **parts).fit(angles), "mean")
    assert said(lambda: QNearestCentroid(**parts).fit(wound, classes), "algorithm 'k-nn'")
    assert said(lambda: QKMeans(2, **parts).fit(wound), "k-medoids")
    with warnings.catch_warnings(action="error"):
        assert QKNeighborsClassifier(**parts).fit(wound, classes).score(wound, classes) == 1
        labels = QKMedoids(2, **parts).fit_predict(wound)
    assert abs(np.corrcoef(labels, classes)[0, 1]) == pytest.approx(1)


@needs("encoder", "ffqram")
def test_a_mean_of_a_ring_on_the_sphere_is_warned_of():
    turns = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    ring = 8 * np.c_[np.cos(turns), np.sin(turns)]
    model = QNearestCentroid(preset="poggiali-pair")
    assert said(lambda: model.fit(np.r_[ring, ROWS], [0] * 20 + [1] * 12), "no centre")


@pytest.mark.parametrize("data", ["iris", "wine", "breast_cancer", "digits"])
@pytest.mark.parametrize("preset", names("preset"))
def test_the_papers_presets_take_their_means_in_peace(preset, data):
    from sklearn import datasets, preprocessing

    rows, classes = getattr(datasets, f"load_{data}")(return_X_y=True)
    minmax = Pipeline(preset=preset).settings.get("scale") == "minmax"
    rows = preprocessing.minmax_scale(rows) if minmax else preprocessing.scale(rows)
    model = QNearestCentroid(preset=preset, update="mean")
    assert not said(lambda: model.fit(rows, classes), "no centre")


def test_the_simulator_advises_more_memory_only_where_there_is_more(monkeypatch):
    circuit = Circuit(21, [Gate("h", qubit) for qubit in range(21)], 0)
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"numpy:memory=1$") as refusal:
        NumpyExecutor(memory=0.01).run(circuit, None, rng)
    larger = qkcore.create("executor", str(refusal.value).split()[-1])
    np.testing.assert_allclose(larger.run(circuit, None, rng), [[0.5, 0.5]])

    monkeypatch.setattr("qkcore.memory._tightest_limit", lambda: (2**24, "a container"))
    with pytest.raises(InputError, match=r"0\.02 GiB that this process has left.*features$"):
        NumpyExecutor().run(circuit, None, rng)


def attempt(algorithm, rows=ROWS, **settings):
    """Fit and predict, with any warning of ours but that of guesses raised as an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", qkcore.QkWarning)
        warnings.simplefilter("ignore", GuessWarning)
        model = qkcore.create("algorithm", algorithm).estimator()
        model.set_params(random_state=0, **settings).fit(rows, CLASSES[: len(rows)])
        model.predict(rows)


ZZ = {"encoder": "zz", "distance": "inversion"}
OUTLIER = np.r_[ROWS[:-1], [[1e9, 0]]]
BUDGET = "k-means:total_shots=9000"
HINTS = {
    # The words of the hint: the run that gets it, and each way to follow it.
    "hadamard:layout=row": ("k-nn", {"shots": 5}, [{"distance": "hadamard:layout=row"}]),
    "leave out cells, or use a Euclidean encoder": (
        "k-nn",
        ZZ | {"cells": 2},
        [{"cells": None}, {"encoder": "stereographic"}],
    ),
    "give one of them": (BUDGET, {"shots": "exact"}, [{"shots": None}, {"total_shots": None}]),
    "such as 'hadamard'": (BUDGET, {"distance": "hadamard:layout=row"}, [{"distance": "hadamard"}]),
    "comparator; give shots instead": (
        BUDGET,
        {"min_finder": "comparator"},
        [{"total_shots": None, "shots": 3000}],
    ),
    "update 'mean', or give shots": (
        BUDGET,
        {"update": "tomography"},
        [{"update": "mean"}, {"total_shots": None, "shots": 3000}],
    ),
    "scale the rows, or use zz:bandwidth=auto": (
        "k-nn",
        ZZ | {"rows": 1e5 * ROWS},
        [{"rows": ROWS}, {"encoder": "zz:bandwidth=auto"}],
    ),
    "scale the rows, or leave out the outlier": (
        "k-nn",
        ZZ | {"encoder": "zz:bandwidth=auto", "rows": OUTLIER},
        [{"rows": OUTLIER[:-1]}],
    ),
    "scale the rows, or give a span": (
        "k-nn",
        ZZ | {"encoder": "angle:span=none"},
        [{"rows": ROWS / abs(ROWS).max()}, {"encoder": "angle:span=0.5"}],
    ),
    "use projection=true": (
        "k-nn",
        {"encoder": "ffqram:projection=false,recovery=false,rescale=false", "rows": ROWS - ROWS[0]},
        [{"encoder": "ffqram:projection=true,recovery=false,rescale=false"}],
    ),
    "use ffqram, stereographic or amplitude": (
        "interference",
        {"encoder": "extension"},
        [{"encoder": name} for name in ("ffqram", "stereographic", "amplitude")],
    ),
    "give more shots": ("svm", {"distance": "projected", "shots": 12}, [{"shots": 120_000}]),
    "use a larger delta": (
        "k-nn",
        {"min_finder": "umin:delta=1e-20"},
        [{"min_finder": "umin:delta=0.01"}],
    ),
    "use fewer bits": (
        "nearest-centroid",
        {"distance": "amplitude-estimation:bits=25"},
        [{"distance": "amplitude-estimation:bits=6"}],
    ),
    "rescale them": ("k-nn", {"rows": 1e-150 * ROWS}, [{"rows": ROWS}]),
}
FAMILIES = {"zz", "angle", "ffqram", "extension"} <= set(names("encoder"))
FINDERS = {"comparator", "umin"} <= set(names("min_finder"))


@pytest.mark.skipif(not (FAMILIES and FINDERS), reason="some plugins are not installed")
@pytest.mark.parametrize("hint", HINTS)
def test_each_way_to_follow_a_hint_works(hint):
    algorithm, settings, changes = HINTS[hint]
    with pytest.raises((InputError, qkcore.QkWarning), match=re.escape(hint)):
        attempt(algorithm, **settings)
    for change in changes:
        attempt(algorithm, **settings | change)


@pytest.mark.parametrize(
    ("algorithm", "budget"),
    [
        ("k-nn:cells=3", "shots"),
        ("k-means", "total_shots"),
        ("k-means:init=q-means++,n_init=3", "total_shots"),
    ],
)
def test_the_least_budget_that_a_refusal_names_is_enough(algorithm, budget):
    with pytest.raises(InputError, match="or more") as refusal:
        attempt(algorithm, **{budget: 2})
    least = re.search(r"give (\d+) or more", str(refusal.value))[1]
    attempt(algorithm, **{budget: int(least)})


@needs("update", "delta")
def test_the_advised_delta_is_small_enough():
    with pytest.raises(qkcore.QkWarning, match="use a delta below") as warning:
        attempt("nearest-centroid", update="delta:delta=50")
    attempt("nearest-centroid", update=f"delta:delta={str(warning.value).split()[-1]}")


def test_cells_or_a_larger_total_end_the_guesses_that_they_are_advised_for():
    rows = np.random.default_rng(0).normal(size=(2100, 2))

    def search(**settings):
        model = QKNeighborsClassifier(shots=4000, random_state=0, **settings)
        model.fit(rows[100:], rows[100:, 0] > 0).predict(rows[:100])

    assert said(search, "cells='auto'")
    assert not said(lambda: search(cells="auto"), "guesses")
    assert said(lambda: guess("k-means:k=12", total_shots=720), "100 times the total_shots")
    assert not said(lambda: guess("k-means:k=12", total_shots=72_000), "guesses")


@frozen
class Unreliable(NumpyExecutor):
    """One shot in five gives a random outcome."""

    def run(self, circuit, shots, rng):
        exact = super().run(circuit, None, rng)
        if shots is None:
            return exact
        return qkcore.draw_counts(0.8 * exact + 0.2 / exact.shape[1], shots, rng)


@needs("min_finder", "comparator")
def test_the_advised_comparator_stops_missing():
    def search(finder):
        Pipeline(None, "classical", finder, Unreliable(), 0).nearest(WIDE[4:], WIDE[:4])

    (message,) = said(lambda: search("comparator"), "missed")
    assert not said(lambda: search(message.split()[-1]), "missed")
