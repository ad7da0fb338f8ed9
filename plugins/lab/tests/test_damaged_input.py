"""Whatever a saved model, a grid or a flag holds, the error is ours and comes early."""

import copy
import json
import os
import random
import shlex
from pathlib import Path

import pytest

import qkcore
from qk_lab.models.model import checksum

ROUNDS = int(os.environ.get("QK_FUZZ_ROUNDS", "1"))
SAMPLES = Path(__file__).parent / "samples" / "models-1"
INSTALLED = {entry.name for entry in qkcore.registry().entries("algorithm")}
MODELS = [
    path
    for path in sorted(SAMPLES.parent.glob("models-*/*.model"))
    if json.loads(path.read_text("utf-8"))["algorithm"]["name"] in INSTALLED
]
NEW = "sex,b,a\nF,9.8,20.2\nM,4.7,10.3\n"
VALUES = [
    None, True, 0, -1, 3, 2**31 - 1, 10**30, 1e308, 0.5, "", "x", [], [1], [[]], {}, {"type": "x"},
    {"type": "float", "value": "nan"}, {"type": "same", "number": 1}, {"type": "executor"},
]  # fmt: skip
WORDS = [
    "", " ", "0", "-1", "1e999", "nan", "inf", "9" * 30, "9" * 5000, "²", "٣", "\0", "\n", '"', "'",
    ",", ":", "=", "..", ";", "none", "auto", "true", "é", "\udcff", "[", "1/0", "0.5",
]  # fmt: skip

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_ours(result, given):
    """The command ran, or it gave one of our own errors."""
    assert result.exit_code in (0, 2), (given, result.stderr)


def places(value):
    """Each container in a JSON value, with each of its keys. Of a list, only its ends count."""
    keys = list(value) if isinstance(value, dict) else sorted({0, len(value) - 1})
    for key in keys if value else ():
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def write_model(body, version=1):
    head = {"type": "qkcore model", "format": version, "checksum": checksum(body)}
    Path("m.json").write_text(json.dumps(head | body))


def body_of(path):
    body = json.loads(path.read_text("utf-8"))
    return {key: it for key, it in body.items() if key not in ("type", "format", "checksum")}


@pytest.mark.slow
@pytest.mark.parametrize("sample", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_edited_model_runs_or_is_refused(qk, sample):
    Path("new.csv").write_text(NEW)
    chance = random.Random(sample.stem)
    refused = 0
    for _ in range(40 * ROUNDS):
        body = body_of(sample)
        container, key = chance.choice(list(places(body)))
        value = chance.choice([..., ..., *VALUES])
        if value is ... or key == "rounds":  # A billion rounds are valid, and would all run.
            del container[key]
        else:
            container[key] = copy.deepcopy(value)
        write_model(body, json.loads(sample.read_text("utf-8"))["format"])
        result = qk(f"predict m.json new.csv --out o.csv {chance.choice(['', '--json'])}")
        assert_ours(result, (key, value))
        refused += result.exit_code == 2
    assert refused >= 10


@pytest.mark.parametrize(
    "change",
    [
        lambda body: body.update(scaling=None),
        lambda body: body.update(estimator={}),
        lambda body: body.update(classes=["x"]),
        lambda body: body["about"].pop("scale"),
    ],
)
def test_the_error_names_the_model(qk, change):
    Path("new.csv").write_text(NEW)
    change(body := body_of(SAMPLES / "k-nn.model"))
    write_model(body)
    assert "m.json: it is damaged" in qk("predict m.json new.csv").stderr


def test_a_support_vector_outside_the_rows_never_reaches_libsvm(qk):
    pytest.importorskip("qk_kernels")
    Path("new.csv").write_text(NEW)
    body = body_of(SAMPLES / "svm.model")
    body["estimator"]["solver_"]["attributes"]["support_"]["values"][0] = 2**31 - 2
    write_model(body)
    assert "the arrays of its SVM do not fit" in qk("predict m.json new.csv").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("piece", "cause"),
    [(b"[],", "limit of 10,000,000 lists|memory limit"), (b'"ab",', "memory limit")],
)
def test_a_model_that_would_take_gigabytes_is_refused_unparsed(qk, piece, cause):
    with Path("m.json").open("wb") as file:
        file.write(b'{"type": "qkcore model", "x": [')
        file.writelines(piece * 10**6 for _ in range(300 // len(piece)))
    result = qk.capped("predict m.json iris")
    Path("m.json").unlink()
    assert result.returncode == 2
    assert any(words in result.stderr for words in cause.split("|"))


def test_a_model_has_a_limit_of_its_own(qk):
    Path("m.json").write_bytes(b'{"x": ' + b"[" * 10_000_000)
    assert "limit of 10,000,000 lists and objects" in qk.refusal("predict m.json iris")


@pytest.mark.slow
def test_one_long_text_among_many_is_refused(qk):
    Path("new.csv").write_text(NEW)
    write_model(body_of(SAMPLES / "k-nn.model") | {"classes": ["x" * 100_000] + [""] * 100_000})
    result = qk.capped("predict m.json new.csv")
    assert result.returncode == 2
    assert "m.json: an array of text in it needs about 37" in result.stderr


def mutated(text, chance):
    start = chance.randrange(len(text) + 1)
    end = chance.choice([start, start + 1, len(text)])
    return text[:start] + chance.choice(WORDS) + text[end:]


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("cluster blobs3 --max-iter 1 --dry-run -k", "2..3"),
        ("cluster blobs3 --max-iter 1 --dry-run --shots", "64"),
        ("cluster blobs3 --max-iter 1 --dry-run --columns", '"1",2'),
        ("cluster blobs3 --dry-run --algorithm", "k-means:tol=0.1,max_iter=1"),
        ("classify blobs3 -k 1 --folds 2 --dry-run --cells", "2"),
        ("distances 1,2 3,4 --distance", "hadamard:layout=row,padded=true"),
        ("distances 1,2 3,4 --encoder", "stereographic:radius=1"),
        ("distances 1,2 3,4 --executor", "numpy:memory=1"),
        ("distances 1,2", "0.1,0.2;3,4"),
        ("compare blobs3 --preset none --seeds 1 --max-iter 1 --dry-run --shots", "8..16"),
    ],
)
def test_a_mistyped_flag_runs_or_is_refused(qk, command, text):
    chance = random.Random(text)
    for _ in range(25 * ROUNDS):
        typed = mutated(text, chance)
        assert_ours(qk(f"{command} {shlex.quote(typed)}"), typed)


GRID = """\
format = 1
shots = [16]
seeds = 1
max-iter = 1
out = "t.csv"
[[data]]
source = "blobs3"
k = 2
columns = ["1", "2"]
[[method]]
name = "a"
encoder = "amplitude"
"""


def test_a_mistyped_grid_runs_or_is_refused(qk):
    chance = random.Random(0)
    for _ in range(100 * ROUNDS):
        lines = GRID.splitlines()
        at = chance.randrange(len(lines))
        other = f"{lines[at].partition('=')[0]}= {json.dumps(chance.choice(VALUES + WORDS))}"
        lines[at] = chance.choice([other, mutated(lines[at], chance)])
        Path("g.toml").write_bytes("\n".join(lines).encode(errors="surrogateescape"))
        assert_ours(qk("compare --grid g.toml --dry-run"), lines[at])
