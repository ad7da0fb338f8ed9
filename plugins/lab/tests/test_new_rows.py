"""New rows get the training rows' treatment, and an odd one affects no other."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor, NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, Normalizer, StandardScaler

import qkcore
from qk_lab.models.model import checksum

SCALERS = {
    "minmax": MinMaxScaler,
    "standard": StandardScaler,
    "unit": Normalizer,
    "none": FunctionTransformer,
}
PEERS = {
    "classify --algorithm k-nn:k=1": KNeighborsClassifier(1, algorithm="kd_tree"),
    "classify --algorithm k-nn:k=3,weights=distance": KNeighborsClassifier(
        3, weights="distance", algorithm="kd_tree"
    ),
    "classify --algorithm nearest-centroid": NearestCentroid(),
    "regress --algorithm k-nn-regression:k=2": KNeighborsRegressor(2, algorithm="kd_tree"),
}
SUPERVISED = [
    f"{entry.value.task} --algorithm {entry.name}"
    for entry in qkcore.registry().entries("algorithm")
    if entry.value.task != "cluster"
]
LINE = "x,y,c\n0,0,A\n1,0,A\n2,0,A\n9,1,B\n10,1,B\n10,1,B\n"
NEAREST = "classify known.csv --label c -k 1 --seed 0"

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")


def write(name, rows, labels=None):
    table = rows if labels is None else np.column_stack([rows, labels])
    header = ",".join("abcz"[: table.shape[1]])
    np.savetxt(name, table, fmt="%.17g", delimiter=",", header=header, comments="")


def numbers(document):
    return np.array(document["predictions"], float)


@pytest.fixture
def line(qk):
    Path("known.csv").write_text(LINE)
    Path("new.csv").write_text("x,y\n1000,0\n1,0\n")


@pytest.mark.usefixtures("line")
def test_a_row_beyond_the_training_range_is_not_clipped(qk):
    direct = qk.json(f"{NEAREST} --shots exact --predict new.csv --save m.json")
    for found in direct, qk.json("predict m.json new.csv"):
        assert (found["predictions"], found["warnings"]) == (["B", "A"], [])
    assert qk.json(f"{NEAREST} --predict new.csv")["predictions"] == ["B", "A"]


def as_released(name):
    """Make a model file what 0.2.0 wrote, whose scaler clipped whatever the preset."""
    body = json.loads(Path(name).read_text().replace('"clip": false', '"clip": true'))
    head = {key: body.pop(key) for key in ("type", "format", "checksum")}
    del body["clip"]
    Path(name).write_text(json.dumps(head | {"checksum": checksum(body)} | body))


@pytest.mark.usefixtures("line")
def test_a_model_of_the_release_stops_clipping(qk):
    qk.ok(f"{NEAREST} --shots exact --predict new.csv --save m.json")
    as_released("m.json")
    assert qk.json("predict m.json new.csv")["predictions"] == ["B", "A"]


@pytest.mark.usefixtures("line")
def test_a_model_of_the_release_on_angles_still_clips_and_says_so(qk):
    pytest.importorskip("qk_kernels")
    line = "classify known.csv --label c --algorithm svm --predict new.csv --save m.json"
    qk.ok(f"{line} --shots exact")
    as_released("m.json")
    (warning,) = qk.json("predict m.json new.csv")["warnings"]
    assert warning.endswith("save it again to clip none")
    qk.ok(f"{line} --shots exact")
    assert "clipped" not in qk.ok("predict m.json new.csv").stderr


@pytest.mark.usefixtures("line")
def test_a_preset_whose_paper_clips_counts_the_rows(qk):
    pytest.importorskip("qk_euclidean")
    options = "--preset zardini-extension --shots exact --predict new.csv --save m.json"
    documents = [qk.json(f"{NEAREST} {options}"), qk.json("predict m.json new.csv")]
    as_released("m.json")
    for found in *documents, qk.json("predict m.json new.csv"):
        assert found["predictions"] == ["A", "A"]
        (warning,) = found["warnings"]
        assert warning.startswith("1 row (1) of new.csv had to be clipped")


@pytest.mark.slow
@settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    seed=st.integers(0, 2**32 - 1),
    run=st.sampled_from(sorted(PEERS)),
    scale=st.sampled_from(sorted(SCALERS)),
    pca=st.sampled_from([None, 2]),
)
def test_both_ways_to_predict_agree_with_scikit_learn(qk, seed, run, scale, pca):
    random = np.random.default_rng(seed)
    units, origin = 10 ** random.uniform(-1, 1, 3), random.normal(size=3)
    known = origin + units * random.normal(size=(24, 3))
    reach = np.concatenate([np.full(4, 0.5), 10 ** random.uniform(1, 6, 8)])
    new = origin + units * reach[:, None] * random.normal(size=(12, 3))
    labels = np.arange(24) % 3 if "classify" in run else random.normal(size=24)
    write("known.csv", known, labels)
    write("new.csv", new)
    steps = [SCALERS[scale](), *([PCA(pca)] if pca else []), PEERS[run]]
    expected = make_pipeline(*steps).fit(known, labels).predict(new)

    options = f"--label z --columns a,b,c --scale {scale} {f'--pca {pca}' if pca else ''}"
    direct = qk.json(f"{run} known.csv {options} --shots exact --predict new.csv --save m.json")
    assert numbers(direct) == pytest.approx(expected)
    assert numbers(qk.json("predict m.json new.csv")) == pytest.approx(expected)


@pytest.fixture
def blobs(qk):
    random = np.random.default_rng(5)
    classes = np.arange(24) % 2
    rows = random.normal(size=(24, 3)) / 100 + np.array([[0.1, 0, 0], [0, 0.1, 0]])[classes]
    write("known.csv", rows[:18], classes[:18])
    return rows[18:]


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALERS)
@pytest.mark.parametrize("run", SUPERVISED)
def test_odd_rows_change_nothing_for_the_others(qk, blobs, run, scale):
    odd = [[0, 0, 0], [1e6, 0, 0], [0, -1e50, 1], [1e130, 1, 1], [1.7e308, -1.7e308, 0]]
    write("tidy.csv", blobs)
    write("new.csv", np.concatenate([blobs, odd]))
    options = f"--label z --columns a,b,c --scale {scale} --shots exact --seed 0 --save m.json"
    direct = qk.json(f"{run} known.csv {options} --predict new.csv")
    tidy = numbers(qk.json("predict m.json tidy.csv"))
    for found in direct, qk.json("predict m.json new.csv"):
        assert numbers(found)[:6] == pytest.approx(tidy, abs=1e-9)
        named = "1 row (7) of new.csv had no direction" if scale == "unit" else "11) of new.csv lay"
        assert named in " ".join(found["warnings"])
        assert "encountered" not in " ".join(found["warnings"])


@pytest.mark.slow
def test_a_far_row_costs_no_picture_or_score(qk, blobs):
    write("new.csv", np.concatenate([blobs, [[1e300, 0, 0]]]), [0, 1, 0, 1, 0, 1, 1e300])
    for task in "classify", "regress":
        options = "--label z --columns a,b,c --predict new.csv --report r.html --plot p.svg"
        warnings = qk.json(f"{task} known.csv {options} --seed 0")["warnings"]
        assert warnings
        assert all("too far" in warning for warning in warnings)
    found = qk.json("regress known.csv --label z --columns a,b,c --predict new.csv --seed 0")
    assert (found["rmse"], found["r2"]) == pytest.approx((1e300 / 7**0.5, -1 / 6))


HUGE = "a,b,c\n" + "".join(f"{n}e299,{n % 3},{n % 2}\n" for n in range(1, 13))


@pytest.mark.parametrize(
    "command",
    [
        "cluster - -k 2",
        "cluster - -k 2 --scale unit",
        "classify - --label c --scale none",
        "regress - --label a",
        "distances - 1,2,3 --scale standard",
    ],
)
def test_a_value_too_large_to_square_is_named(qk, command):
    assert "row 12 of standard input has 1.2e+300 in column 'a'" in qk.refusal(command, HUGE)
    qk.ok(command, HUGE.replace("e299", ""))


def test_a_huge_value_that_marks_a_gap_can_be_named(qk):
    text = HUGE.replace("e299", "").replace("\n12,", "\n1e300,")
    assert "--missing-codes" in qk.refusal("cluster - -k 2", text)
    assert len(qk.json("cluster - -k 2 --missing-codes 1e300 --missing drop", text)["rows"]) == 11


def test_min_max_scaling_takes_huge_values(qk):
    line = "cluster - -k 2 --scale minmax --shots exact --seed 0 --report r.html"
    huge, plain = qk.json(line, HUGE), qk.json(line, HUGE.replace("e299", ""))
    assert (huge["labels"], huge["warnings"]) == (plain["labels"], [])


@pytest.mark.parametrize(("scale", "power"), [("minmax", "e-19"), ("standard", "e-200")])
def test_a_column_too_small_to_scale_is_named(qk, scale, power):
    line = f"cluster - -k 2 --scale {scale} --shots exact"
    (warning,) = qk.json(line, HUGE.replace("e299", power))["warnings"]
    assert warning.startswith("column 'a' varies by only")
    assert not qk.json(line, HUGE.replace("e299", "e-3"))["warnings"]
