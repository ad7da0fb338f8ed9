"""Choosing columns, categories, identifiers and codes for missing values."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_iris

from qk_tables import Reading, load, load_like
from qkcore import InputError

PEOPLE = "age,sex,town,kind\n30,M,Ely,a\n40,F,Ely,b\n50,F,Rye,a\n60,F,Rye,b\n"
UNTIDY = Path(__file__).parents[4] / "shared/data/untidy"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


@pytest.mark.parametrize(
    ("choice", "columns"),
    [
        ({"columns": ["2-4"]}, "bcd"),
        ({"columns": ["e", "1..2"]}, "eab"),
        ({"columns": ["3-last"], "label": "last"}, "cd"),
        ({"label": "first", "reading": Reading(exclude="3-4")}, "be"),
        ({"columns": ["1-4"], "reading": Reading(exclude=["B", "4"])}, "ac"),
    ],
)
def test_ranges_and_exclusions(choice, columns):
    data = load(saved("a,b,c,d,e\n1,2,3,4,5\n6,7,8,9,10"), **choice)
    assert data.columns == tuple(columns)
    assert data.features[0].tolist() == ["abcde".index(name) + 1 for name in columns]


def test_a_name_wins_over_a_place():
    data = load(saved("last,1-2,x\n1,2,3\n4,5,7"), label="last", columns=["1-2"])
    assert (data.label_column, data.features.tolist()) == ("last", [[2], [5]])


@pytest.mark.parametrize(
    ("exclude", "message"),
    [("agee", "for --exclude; did you mean 'age'"), ("3-1", "upwards"), ("1-4", "leaves no")],
)
def test_bad_exclusions(exclude, message):
    with pytest.raises(InputError, match=message):
        load(saved(PEOPLE), reading=Reading(exclude=exclude))


def test_repeated_flags_add_up(qk):
    saved("a,b,c,d\n1,2,3,4\n5,6,7,9\n")
    assert qk.json("cluster table.csv -k 1 --exclude a,2 --exclude c")["columns"] == ["d"]


@pytest.mark.parametrize("name", ["Serial No.", "Case Number", "Sl. No", "Sample code number"])
def test_distinct_whole_numbers_under_an_identifiers_name_are_left_out(name):
    data = load(saved(f"x,{name}\n1.5,907\n2.5,312\n3.5,655"))
    assert data.columns == ("x",)
    assert data.notices == (f"left out '{name}' (an index)",)
    repeated = load(saved(f"x,{name}\n1.5,7\n2.5,7\n3.5,8"))
    assert repeated.columns == ("x", name)
    assert "--exclude 2" in repeated.notices[0]


def test_with_no_header_a_likely_identifier_and_class_get_notices():
    table = saved("842302,1.0,2.0,2\n84300903,1.1,2.1,2\n843786,8.6,9.6,4\n")
    _, identifier, classes = load(table).notices
    assert re.match("'column 1' .* identifier .*--exclude 1", identifier)
    assert re.match("'column 4' .* classes .*--label 4", classes)
    mended = load(table, label="4", reading=Reading(exclude="1"))
    assert (mended.columns, len(mended.notices)) == (("column 2", "column 3"), 1)


def test_a_column_of_codes_is_left_out():
    data = load(saved("fare,ticket\n7.25,A/5 211\n71.3,PC 175\n53.1,113803\n8.05,373450"))
    assert (data.columns, data.notices) == (("fare",), ("left out 'ticket' (codes)",))


@pytest.mark.parametrize("cells", [["about 5", "about 6", "7", "8"], ["1O", "2O", *"7" * 40]])
def test_mistyped_numbers_are_no_codes(cells):
    with pytest.raises(InputError, match=r"column 'n'.*--exclude 2"):
        load(saved("x,n\n" + "".join(f"1.5,{cell}\n" for cell in cells)))


def test_categories_that_are_named_become_one_hot():
    (notice,) = load(saved(PEOPLE), label="kind").notices
    assert notice == "left out 'sex', 'town' (categories; --columns 1-3 would include them)"
    data = load("table.csv", label="kind", columns=["sex", "age"])
    assert data.columns == ("sex=F", "sex=M", "age")
    assert data.features.tolist() == [[0, 1, 30], [1, 0, 40], [1, 0, 50], [1, 0, 60]]


@pytest.mark.parametrize("text", ["Age,SEX\n35,M", "sex,age\n M ,35", "35,M"])
def test_rows_to_predict_get_the_training_categories(text):
    training = load(saved(PEOPLE), label="kind", columns=["age", "sex"])
    for known in (training, training.schema):
        new = load_like(saved(text, "new.csv"), known)
        assert (new.columns, new.features.tolist()) == (training.columns, [[35, 0, 1]])


@pytest.mark.parametrize("cell", ["X", "1", "NA"])
def test_an_unknown_category_is_dropped_or_filled_as_a_missing_value_is(cell):
    training = load(saved(PEOPLE), label="kind", columns=["age", "sex"])
    new = saved(f"age,sex\n35,{cell}\n45,F", "new.csv")
    assert load_like(new, training, Reading(missing="drop")).rows.tolist() == [2]
    filled = load_like(new, training, Reading(missing="mean"))
    assert filled.features.tolist() == [[35, 0.75, 0.25], [45, 1, 0]]


def test_categories_of_a_long_file_include_those_that_come_late():
    data = load(saved("x,c\n" + "1,a\n" * 3000 + "2,b\n"), columns=["x", "c"])
    assert data.columns == ("x", "c=a", "c=b")
    assert data.features.sum(axis=0).tolist() == [3002, 3000, 1]


@pytest.mark.parametrize("count", [101, 1500])
def test_too_many_categories(count):
    with pytest.raises(InputError, match=r"100 categories.*--exclude 2"):
        load(saved("x,c\n" + "".join(f"1,n{i}\n" for i in range(count))), columns=["1-2"])


@pytest.mark.parametrize("code", [-9999, -50])
@pytest.mark.parametrize("columns", [[2, 2, 2], [0, 1, 3]])
def test_a_far_repeated_value_gets_a_notice_whose_option_drops_it(code, columns):
    values = load_iris().data
    values[[3, 60, 110], columns] = code
    np.savetxt("iris.csv", values, delimiter=",", header="a,b,c,d", comments="")
    (notice,) = load("iris.csv", reading=Reading(missing="drop")).notices
    assert re.search(f"in 3 rows: 4, 61, 111 .* --missing-codes {code} --missing drop", notice)
    data = load("iris.csv", reading=Reading(missing="drop", missing_codes=[code]))
    assert np.array_equal(data.features, np.delete(load_iris().data, [3, 60, 110], axis=0))


def test_one_far_cell_gets_a_notice_since_scaling_would_squeeze_its_column():
    values = load_iris().data
    values[7, 2] = 1400.5
    np.savetxt("iris.csv", values, delimiter=",", header="a,b,c,d", comments="")
    (notice,) = load("iris.csv").notices
    assert re.match(r"1400\.5 .* of 'c', in 1 row: 8 .*--missing-codes.*--scale none", notice)


def test_a_code_that_is_usual_in_another_column_is_proposed_for_its_own():
    rows = [f"{100 + i},{i % 3}\n" for i in range(10)] + ["0,1\n", "0,2\n"]
    (notice,) = load(saved("pulse,children\n" + "".join(rows))).notices
    assert '--missing-codes "pulse=0"' in notice
    data = load("table.csv", reading=Reading(missing="drop", missing_codes="pulse=0"))
    assert data.rows.tolist() == list(range(1, 11))


def test_codes_hold_in_labels_categories_and_rows_to_predict():
    table = saved("x,y,c,kind\n1,99,a,u\n99,2,a,v\n3,4,unknown,u\n5,6,b,-1.0\n7,8,b,v")
    reading = Reading(missing="drop", missing_codes="1=99,Unknown,-1")
    data = load(table, label="kind", columns=["1-3"], reading=reading)
    assert data.features.tolist() == [[1, 99, 1, 0], [7, 8, 0, 1]]
    with pytest.raises(InputError, match=r"row 2 .* column 'x': the value is missing"):
        load_like(saved("y,x,c\n99,1,a\n1,99,a", "new.csv"), data.schema)


def test_a_numeric_label_is_read_as_a_feature_is():
    table = saved("x;price\n1;1.200,5\n2;?\n3;7,25")
    with pytest.raises(InputError, match=r"row 2 .* column 'price'"):
        load(table, label="price", expect="numbers")
    data = load(table, label="price", expect="numbers", reading=Reading(missing="drop"))
    assert (data.features.tolist(), data.targets.tolist()) == ([[1], [3]], [1200.5, 7.25])
    assert data.take([1]).targets.tolist() == [7.25]
    assert load_like(saved("price,x\n0.5,4", "new.csv"), data).targets.tolist() == [0.5]
    with pytest.raises(InputError, match="'kind' holds no numbers"):
        load(saved(PEOPLE), label="kind", expect="numbers")


def test_a_label_that_is_lacking_is_asked_for_with_all_else():
    with pytest.raises(InputError, match=r"--label \(it has 'x', 'c'\).*--missing drop"):
        load(saved("x,c\n1,a\n?,b"), expect="classes")


def test_kept_columns_hold_the_files_own_text():
    table = saved("id,x\n007,1.50\n008,\n009,2")
    data = load(table, keep=["all"], reading=Reading(missing="drop"))
    assert data.kept == {"id": ["007", "008", "009"], "x": ["1.50", "", "2"]}
    assert data.features.tolist() == [[1.5], [2]]


@pytest.mark.skipif(not UNTIDY.is_dir(), reason="the public files are not part of the project")
@pytest.mark.parametrize(
    ("name", "named", "shape"),
    [
        ("auto-mpg.data", "--missing drop", (392, 8)),
        ("breast-cancer-wisconsin.data", "--missing drop --exclude 1 --label 11", (683, 9)),
        ("penguins.csv", "--missing drop", (342, 4)),
    ],
)
def test_a_public_file_needs_one_retry_with_options_that_were_named(qk, name, named, shape):
    line = f"cluster {shlex.quote(str(UNTIDY / name))} -k 2"
    message = qk.refusal(line)
    assert all(option in message for option in re.findall(r"--\S+ \S+", named))
    found = qk.json(f"{line} {named}")
    assert (len(found["labels"]), len(found["columns"])) == shape


@pytest.mark.parametrize("columns", [None, ["n", "x"]])
def test_numbers_become_categories_only_when_declared(columns):
    path = saved("n,x\n1,0.5\n2,1.5\n3+,2.5\n1,3.5\n")
    with pytest.raises(InputError, match="--categories 1 if"):
        load(path, columns=columns)
    data = load(path, columns=columns, reading=Reading(categories="1"))
    assert data.columns == ("n=1", "n=2", "n=3+", "x")
    assert data.features[:, :3].tolist() == np.eye(3)[[0, 1, 2, 0]].tolist()
    new = load_like(saved("n,x\n2,1.0\n", "new.csv"), data)
    assert new.features.tolist() == [[0, 1, 0, 1]]


def test_declared_categories_keep_their_gaps_and_must_be_features():
    path = saved("n,x\n1,0.5\n2,1.5\n?,2.5\n1,3.5\n")
    assert load(path, reading=Reading(categories="n", missing="drop")).rows.tolist() == [1, 2, 4]
    with pytest.raises(InputError, match="--categories names 'n'"):
        load(path, columns=["x"], reading=Reading(categories="n"))
