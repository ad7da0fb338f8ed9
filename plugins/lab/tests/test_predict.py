"""`--save` and `qk predict`."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression

import qkcore
from qk_lab import Parts
from qk_lab.models.model import checksum
from qk_lab.models.values import Recorder, Restorer
from qk_learn import Algorithm, QKMeans, QKNeighborsClassifier, QuantumEstimator

SAMPLES = Path(__file__).parent / "samples" / "models-1"
STORED = sorted(SAMPLES.parent.glob("models-*/*.model"))
LABELS = {"cluster": "--label kind", "classify": "--label kind", "regress": "--label size"}
FEATURES = "--columns a,b,sex"
TRAINING = [
    {
        "id": n,
        "a": round(10 * (n % 3) + n / 50, 2),
        "b": round(5 * (n % 3) - n % 4 / 7, 2),
        "sex": "FM"[n % 3 == 1],
        "kind": "xyz"[n % 3],
        "size": 100 * (n % 3) + n / 10,
    }
    for n in range(18)
]
NEW = "sex,note,b,a\nF,one,9.8,20.2\nF,two,-0.2,0.1\nM,three,4.7,10.3\n"
PREDICTING = [
    entry.value
    for entry in qkcore.registry().entries("algorithm")
    if hasattr(entry.value().estimator(), "predict")
]
NAMES = {each.name for each in PREDICTING}
COSTS = ("circuits", "shots")


@pytest.fixture(autouse=True)
def _files(qk):
    with Path("known.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(TRAINING[0]))
        writer.writeheader()
        writer.writerows(TRAINING)
    Path("new.csv").write_text(NEW)


def save(qk, options="", task="classify"):
    return qk.json(f"{task} known.csv {LABELS[task]} {FEATURES} --seed 4 --save m.json {options}")


def rewrite(change):
    """Change the model as someone would who knows how the checksum is made."""
    body = json.loads(Path("m.json").read_text())
    head = {key: body.pop(key) for key in ("type", "format", "checksum")}
    change(body)
    Path("m.json").write_text(json.dumps(head | {"checksum": checksum(body)} | body))


@pytest.mark.parametrize("algorithm", PREDICTING, ids=lambda each: each.name)
def test_a_saved_model_predicts_as_the_fitted_one_did(qk, algorithm):
    if algorithm.task == "cluster":
        labels = save(qk, f"--algorithm {algorithm.name}", "cluster")["labels"]
        expected = {"predictions": [labels[2], labels[0], labels[1]]}
    else:
        run = save(qk, f"--algorithm {algorithm.name} --predict new.csv", algorithm.task)
        expected = {key: run[key] for key in ("predictions", "confidence", "components", "seed")}
    found = qk.json("predict m.json new.csv")
    assert {key: found[key] for key in expected} == expected
    assert found["rows"] == [1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("options", ["--pca 2 --scale standard", "--scale unit", "--scale none"])
def test_a_new_process_repeats_even_the_shot_noise(qk, options):
    run = save(qk, f"--shots 40 --predict known.csv {options}", "regress")
    reordered = ["sex,b,a", *(f"{row['sex']},{row['b']},{row['a']}" for row in TRAINING)]
    code = "from qkcore.cli import main; main()"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, "predict", "m.json", "-", "--json"],
        input="\n".join(reordered),
        text=True,
    )
    assert json.loads(printed)["predictions"] == run["predictions"]
    assert qk.json("predict m.json known.csv --seed 5")["predictions"] != run["predictions"]


def test_an_index_of_cells_is_saved_too(qk):
    run = save(qk, "--algorithm k-nn-regression:k=2,cells=3 --predict new.csv", "regress")
    found = qk.json("predict m.json new.csv")
    assert (found["predictions"], found["cost"]) == (run["predictions"], run["cost"])


@pytest.mark.parametrize("sample", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_predicts_what_it_did(qk, sample):
    """Never write these again: a change to an estimator's state needs a new version of it."""
    text = sample.read_text("utf-8")
    if json.loads(text)["algorithm"]["name"] not in NAMES:
        pytest.skip("its plugin is not installed")
    Path("m.json").write_text(text, "utf-8")
    expected = json.loads((sample.parent / "predictions.json").read_text())[sample.stem]
    assert qk.json("predict m.json new.csv --shots exact")["predictions"] == pytest.approx(expected)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.model")), ids=lambda path: path.stem)
def test_a_model_of_format_1_repeats_even_its_shot_noise(qk, sample):
    """`sampled.json` is what the release 2574b9c printed."""
    if json.loads(sample.read_text("utf-8"))["algorithm"]["name"] not in NAMES:
        pytest.skip("its plugin is not installed")
    # The release ignored --shots for the interference classifier.
    found = qk.json(f"predict {sample} new.csv" + " --shots 90" * (sample.stem != "interference"))
    expected = json.loads((SAMPLES / "sampled.json").read_text())[sample.stem]
    assert found["predictions"] == pytest.approx(expected["predictions"])
    assert [found["cost"][key] for key in COSTS] == [expected[key] for key in COSTS]


def test_after_folds_the_model_has_every_row_and_the_best_k(qk):
    best = save(qk, "-k 2..4 --shots exact", "regress")["k"]
    saved = qk.json("predict m.json new.csv")["predictions"]
    assert saved == save(qk, f"-k {best} --shots exact --predict new.csv", "regress")["predictions"]


def test_predicting_pays_only_for_the_new_rows(qk, executed):
    save(qk, "--shots 300 --min-finder argmin", "cluster")
    executed.clear()
    assert qk.json("predict m.json new.csv --dry-run")["dry_run"]["shots"] == 900
    assert not executed
    assert qk.json("predict m.json new.csv")["cost"]["shots"] == 900
    assert executed == [(9, 900)]
    assert qk.json("predict m.json new.csv --shots 30")["cost"]["shots"] == 90


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", PREDICTING, ids=lambda each: each.name)
def test_shots_replace_the_models_own(qk, algorithm):
    save(qk, f"--algorithm {algorithm.name}", algorithm.task)
    assert 0 < qk.json("predict m.json new.csv --shots 90")["cost"]["shots"] <= 3 * 90


@pytest.mark.parametrize("algorithm", PREDICTING, ids=lambda each: each.name)
def test_the_file_names_no_class_and_nothing_private(qk, algorithm):
    save(qk, f"--algorithm {algorithm.name} --pca 2", algorithm.task)
    text = Path("m.json").read_text()
    assert json.loads(text)["estimator"]["version"] == 1
    assert re.findall(r'"class"|sklearn|"_\w+"|"\w+_"', text) == []


def test_a_newer_state_is_refused(qk):
    save(qk)
    rewrite(lambda body: body["estimator"].update(version=2))
    assert "has state 2, and this version reads up to 1" in qk.refusal("predict m.json new.csv")


def test_output(qk):
    save(qk)
    text = qk.ok("predict m.json new.csv --out o.csv --keep note").stdout
    assert ["1", "z"] in [line.split()[:2] for line in text.splitlines()]
    with Path("o.csv").open() as file:
        rows = [(row["note"], row["prediction"]) for row in csv.DictReader(file)]
    assert rows == [("one", "z"), ("two", "x"), ("three", "y")]
    assert qk.json("predict m.json known.csv")["accuracy"] == 1


def test_the_model_knows_its_missing_codes_and_means(qk):
    save(qk, "--missing-codes a=-1")
    Path("new.csv").write_text("a,b,sex\n-1,5,M\n")
    assert "column 'a': the value is missing" in qk.refusal("predict m.json new.csv")
    assert qk.json("predict m.json new.csv --missing mean")["predictions"] == ["y"]


def test_the_model_knows_what_to_do_with_a_gap(qk):
    Path("new.csv").write_text("a,b,sex\n,5,M\n20,10,F\n")
    for missing, rows in ("drop", [2]), ("mean", [1, 2]):
        direct = save(qk, f"--missing {missing} --predict new.csv")
        found = qk.json("predict m.json new.csv")
        assert (found["rows"], found["predictions"]) == (rows, direct["predictions"])
    assert "the value is missing" in qk.refusal("predict m.json new.csv --missing error")


def test_the_model_knows_its_decimal_mark(qk):
    rows = ["1,5\t1.200\tdear", "2,5\t3.400\tdear", "1,5\t90\tcheap", "2,5\t80\tcheap"]
    Path("prices.tsv").write_text("\n".join(["kg\tprice\tc", *rows]))
    Path("new.tsv").write_text("kg\tprice\n2\t3.400\n")
    line = "classify prices.tsv --label c -k 1 --shots exact --predict new.tsv --save m.json"
    for found in qk.json(line), qk.json("predict m.json new.tsv"):
        assert found["predictions"] == ["dear"]


def test_a_libsvm_file_needs_no_label_named(qk):
    Path("rows.svm").write_text("+1 1:0.5 3:1\n-1 1:0.2 2:-1 3:0.3\n")
    Path("new.svm").write_text("-1 1:0.2 2:-0.9\n")
    found = qk.json("classify rows.svm -k 1 --shots exact --predict new.svm")
    assert (found["predictions"], found["accuracy"]) == (["-1"], 1)


def test_an_algorithm_that_cannot_predict_is_refused_before_it_runs(qk, executed):
    assert "no model to --save" in qk.refusal("cluster iris --algorithm dbscan --save m.json")
    assert not executed


def test_the_file_chooses_no_device(qk):
    save(qk, "--executor numpy:memory=1")
    assert "numpy" not in Path("m.json").read_text()
    rewrite(lambda body: body["estimator"]["arguments"].update(executor="absent-device"))
    executor = qk.json("predict m.json new.csv")["components"]["executor"]
    assert (executor["name"], executor["options"]["memory"]) == ("numpy", 4)


@pytest.mark.parametrize(
    "value",
    [
        {"type": "component", "kind": "executor", "name": "numpy", "options": {}},
        {"type": "object", "class": "this:s"},
        {"type": "object", "class": "subprocess:Popen"},
        {"type": "object", "class": "qk_lab.output.files:Path"},
        {"type": "object", "class": "qk_learn.base:Integral"},
        {"type": "object", "class": "qk_basics.simulator:NumpyExecutor"},
        {"type": "object", "class": "sklearn.utils:Bunch"},
    ],
    ids=lambda value: value.get("class", "executor"),
)
def test_the_file_can_name_only_classes_that_hold_data(qk, value):
    save(qk)
    extra = value | {"number": 99, "attributes": {}}
    rewrite(lambda body: body["estimator"]["attributes"].update(extra=extra))
    assert "m.json: it names" in qk.refusal("predict m.json new.csv")
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "it is damaged"),
        (lambda text: text.replace('"seed": 4', '"seed": 5', 1), "changed or damaged"),
        (lambda text: text.replace('"format": 2', '"format": 3'), "format 3, and this version"),
        (lambda text: NEW, "not a model"),
        (lambda text: '{"format": 1, "labels": []}', "not a model"),
        (lambda text: "", "not a model"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_clear_error(qk, damage, message):
    save(qk)
    Path("m.json").write_text(damage(Path("m.json").read_text()))
    assert message in qk.refusal("predict m.json new.csv")


def test_a_missing_plugin_is_named(qk):
    save(qk)
    rewrite(lambda body: body["algorithm"].update(name="theirs"))
    assert "no algorithm 'theirs' is installed" in qk.refusal("predict m.json new.csv")


@pytest.mark.parametrize(
    "value",
    [
        np.array([[1.5, np.nan], [np.inf, -0.1]], order="F"),
        np.array([1 + 2j, np.nan]),
        np.array([["größe"], [""]]),
        np.array([None, "a", 1], object),
        np.zeros((0, 3), np.float32),
        np.uint64(2**64 - 1),
        {1: (2, [3.0, float("inf")]), "type": {4}},
    ],
    ids=repr,
)
def test_values_come_back_as_they_were(value):
    text = json.dumps(Recorder().record(value, ""), allow_nan=False)
    restored = Restorer(Parts()).restore(json.loads(text))
    assert repr(restored) == repr(value)
    if isinstance(value, np.ndarray):
        assert np.isfortran(restored) == np.isfortran(value)


class Landmarks(ClassifierMixin, QuantumEstimator):
    """Logistic regression on the measured distances to three rows."""

    def fit(self, X, y):
        rows, labels = self.validated(X, y)
        self.start()
        self._landmarks = rows[:3]
        measured = self.pipeline_.distances(rows, self._landmarks, self.shots_).squared
        self._solver = LogisticRegression(C=100).fit(measured, labels)
        return self

    def predict(self, X):
        with self.predicting(rows := self.queries(X)) as pipeline:
            return self._solver.predict(pipeline.distances(rows, self._landmarks).squared)


@attrs.frozen
class Theirs(Algorithm):
    name = "theirs"
    task = "classify"

    def estimator(self):
        return Landmarks()


@pytest.fixture
def theirs(monkeypatch):
    class Plugin:
        @qkcore.hookimpl
        def qkcore_components(self):
            return [Theirs]

    registry = qkcore.registry()
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    registry.register(Plugin(), "qk-theirs", "1.0")


@pytest.mark.usefixtures("theirs")
def test_a_third_partys_algorithm_needs_no_code_for_it(qk, executed):
    save(qk, "--algorithm theirs")
    executed.clear()
    assert qk.json("predict m.json new.csv")["predictions"] == ["z", "x", "y"]
    assert [circuits for circuits, _ in executed] == [9]


@pytest.mark.usefixtures("theirs")
def test_state_that_is_not_data_is_named_and_the_result_survives(qk, monkeypatch):
    fit = Landmarks.fit
    monkeypatch.setattr(Landmarks, "fit", lambda *a: vars(fit(*a)).update(link_=abs) or a[0])
    result = qk(
        "classify known.csv --label kind --algorithm theirs --save m.json --out o.csv --json"
    )
    assert "cannot write m.json: Landmarks.link_ is a builtin_function" in result.stderr
    assert (result.exit_code, Path("o.csv").exists(), Path("m.json").exists()) == (1, True, False)


class Stated(Landmarks):
    state_version = 3

    def get_state(self):
        return {"landmarks": self._landmarks, "solver": self._solver}

    def set_state(self, state, version):
        assert version == 3
        self._landmarks, self._solver = state["landmarks"], state["solver"]


class Shifted(QKNeighborsClassifier):
    """It inherits a state, and holds more."""

    def fit(self, X, y):
        self.shift_ = 1
        return super().fit(X, y)

    def answer(self, X):
        answer = super().answer(X)
        return attrs.evolve(answer, values=(answer.values + self.shift_) % 3)


class Nested(ClassifierMixin, QuantumEstimator):
    """Each cluster of an inner estimator takes the class of its first row."""

    def fit(self, X, y):
        rows, self.known_ = self.validated(X, y)
        self.start()
        self.inner_ = QKMeans(3, random_state=0, executor=self.executor).fit(rows)
        return self

    def predict(self, X):
        first = np.unique(self.inner_.labels_, return_index=True)[1]
        return self.known_[first][self.inner_.predict(X)]


@pytest.mark.usefixtures("theirs")
@pytest.mark.parametrize(
    ("estimator", "expected"), [(Stated, "zxy"), (Shifted, "xyz"), (Nested, "zxy")]
)
def test_a_plugin_may_state_inherit_or_nest_its_state(qk, monkeypatch, estimator, expected):
    monkeypatch.setattr(Theirs, "estimator", lambda self: estimator())
    save(qk, "--algorithm theirs")
    assert qk.json("predict m.json new.csv")["predictions"] == list(expected)
    assert "qk_learn.training_range" not in Path("m.json").read_text()
