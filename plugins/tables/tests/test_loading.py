"""Columns, labels, missing values, rows to predict and the built-in sets."""

import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from sklearn import datasets

from qk_tables import BUILT_IN, Reading, load, load_like, reading_options
from qkcore import InputError

TRAINING = "id,width,height,kind\n1,1,10,1\n2,2,20,2\n3,6,60,1\n"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_text_dates_and_indexes_are_left_out_with_a_notice():
    rows = [f"{i},S{i},2024-01-{i + 10},{45300 + i},{i % 4},{i * i},," for i in range(12)]
    data = load(saved("\n".join(["index,name,seen,date,site_id,size,spare,", *rows])))
    assert data.columns == ("size",)
    assert data.notices == (
        "left out 'index', 'site_id' (an index)",
        "left out 'name' (text)",
        "left out 'seen', 'date' (dates)",
        "left out 'spare' (empty)",
    )
    assert load("table.csv", columns=["SIZE ", "1"]).features[3].tolist() == [9, 3]


@pytest.mark.parametrize("name", ["NO", "acid", "pyramid", "time", "day", "Reynolds number"])
def test_measures_are_not_mistaken_for_indexes(name):
    assert load(saved(f"{name},y\n5,1\n3,2\n9,4")).columns == (name, "y")


def test_a_row_counter_is_left_out_only_if_it_has_no_name():
    rows = "".join(f"{i},{i * i}.5\n" for i in range(1, 13))
    assert load(saved(rows)).columns == ("column 2",)
    named = load(saved("t,y\n" + rows))
    assert named.columns == ("t", "y")
    assert "counts the rows" in named.notices[0]


def test_numeric_classes_used_as_a_feature_get_a_notice():
    assert "--label" in load(saved("x,class\n1.5,0\n2.5,1")).notices[0]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"label": "knid"}, "did you mean 'kind'"),
        ({"columns": ["zzz"]}, "it has 'id', 'width'"),
        ({"columns": ["5"]}, "from 1 to 4"),
        ({"columns": []}, "no column"),
        ({"columns": ["width", "2"]}, "more than once"),
        ({"columns": ["kind"], "label": "kind"}, "both the label and a feature"),
    ],
)
def test_bad_choice_of_columns(choice, message):
    with pytest.raises(InputError, match=message):
        load(saved(TRAINING), **choice)


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["1.0", " 1", "-1", "1e0"], ["1", "1", "-1", "1"]),
        (["9007199254740993", "9007199254740992"],) * 2,
        (["=1+1", "<script>", "$x$", "None"],) * 2,
        (["Aa", "AA", "NA"],) * 2,
    ],
)
def test_labels(cells, labels):
    table = saved("x,c\n" + "".join(f"0.5,{cell}\n" for cell in cells))
    assert load(table, label="c").labels.tolist() == labels


def test_labels_that_look_alike_get_a_notice():
    (notice,) = load(saved("x,c\n1,setosa\n2,Setosa\n3,b"), label="c").notices
    assert "'setosa', 'Setosa'" in notice


def test_missing_values():
    table = saved("x,y,c\n1,10,0\n2,?,1\n3,99,NA\n4,30,1\n")
    with pytest.raises(InputError, match=r"row 2 .* column 'y'"):
        load(table, label="c")
    with pytest.raises(InputError, match=r"row 3 .* column 'c': the label is missing"):
        load(table, label="c", columns=["x"])
    dropped = load(table, label="c", reading=Reading(missing="drop"))
    assert dropped.features.tolist() == [[1, 10], [4, 30]]
    assert (dropped.rows.tolist(), dropped.labels.tolist()) == ([1, 4], ["0", "1"])
    assert dropped.notices == ("dropped 2 of 4 rows for a missing or malformed value: 2, 3",)
    filled = load(table, label="c", reading=Reading(missing="mean"))
    assert filled.features.tolist() == [[1, 10], [2, 20], [4, 30]]
    assert "filled 1 " in filled.notices[1]


@pytest.mark.parametrize(("missing", "message"), [("drop", "every row"), ("mean", "no number")])
def test_nothing_left_to_use(missing, message):
    with pytest.raises(InputError, match=message):
        load(saved("x,y\n1,5 cm\n2,6 cm"), reading=Reading(missing=missing))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (" HEIGHT,note,Width\n40,x,4\n50,y,5", None),
        ("kind,height,width\n2.0,40,4\n1.0,50,5", ["2", "1"]),
        ("width,height,kind\n4,40,\n5,50,1", None),
        ("4,40\n5,50", None),
        ("7,4,40\n8,5,50", None),
        ("7,4,40,2\n8,5,50,1", ["2", "1"]),
    ],
)
def test_rows_to_predict_line_up_with_the_training_columns(text, labels):
    data = load_like(saved(text, "new.csv"), load(saved(TRAINING), label="kind"))
    assert data.features.tolist() == [[4, 40], [5, 50]]
    assert data.columns == ("width", "height")
    assert (None if data.labels is None else data.labels.tolist()) == labels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("width,heigth\n4,40", "column 'height'; did you mean 'heigth'"),
        ("a,b\n4,40", "lacks the training data's column 'width'"),
        ("4,9,2,7,1", "no header, and its 5 columns"),
        ("width,height\n4,tall", r"new\.csv: row 1 .* column 'height'"),
    ],
)
def test_rows_to_predict_that_do_not_fit(text, message):
    with pytest.raises(InputError, match=message):
        load_like(saved(text, "new.csv"), load(saved(TRAINING), label="kind"))


def test_rows_to_predict_are_filled_from_the_training_rows():
    training = load(saved(TRAINING), label="kind")
    data = load_like(saved("width,height\n4,\n5,500", "new.csv"), training, Reading(missing="mean"))
    assert data.features.tolist() == [[4, 30], [5, 500]]


def test_built_in_sets():
    loaded = {name: load(name) for name in BUILT_IN}
    assert {
        name: (*data.features.shape, len(set(data.labels))) for name, data in loaded.items()
    } == {
        "iris": (150, 4, 3),
        "wine": (178, 13, 3),
        "digits": (1797, 64, 10),
        "blobs": (1500, 2, 3),
        "blobs2": (1500, 2, 3),
        "aniso": (1500, 2, 3),
        "moon": (1500, 2, 2),
        "blobs3": (16, 2, 2),
    }
    assert all(data.label_column == "class" and not data.notices for data in loaded.values())
    assert np.array_equal(loaded["wine"].features, datasets.load_wine().data)
    assert np.array_equal(loaded["blobs"].features, datasets.make_blobs(1500, random_state=8)[0])
    iris = load("iris", label="Species", columns=["petal_length"])
    assert (iris.features[0].tolist(), iris.labels[0]) == ([1.4], "setosa")


def test_finding_the_source():
    assert load(saved("x\n1\n2", "iris")).path == Path("iris")
    Path("wine").mkdir()
    assert load("wine").path is None
    for source, message in [
        ("digit", "did you mean digits"),
        (".", "folder"),
        ("x" * 999, "no file"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)


def test_flags_and_standard_input():
    @click.command()
    @reading_options
    @click.argument("source")
    def command(source, reading):
        click.echo(load(source, reading=reading).features.tolist())

    flags = ["-", "--missing", "drop", "--delimiter", ":", "--decimal", "comma", "--header", "none"]
    result = CliRunner().invoke(command, flags, input="1,5:2\n3:\n".encode("utf-16"))
    assert result.output == "[[1.5, 2.0]]\n"


@pytest.mark.parametrize("option", ["missing", "delimiter", "decimal", "encoding", "header"])
def test_bad_reading_option(option):
    with pytest.raises(InputError, match=f"--{option} takes"):
        Reading(**{option: "hex"})


def test_a_small_csv_needs_no_heavy_import():
    code = (
        "import sys; from qk_tables import load; load(sys.argv[1]);"
        "print({'sklearn', 'scipy', 'pandas', 'openpyxl', 'matplotlib'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, saved(TRAINING)], text=True)
    assert output.strip() == "set()"
