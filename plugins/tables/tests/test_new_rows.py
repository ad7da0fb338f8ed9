"""Rows to predict get the training rows' treatment, also through a saved schema."""

import json
from pathlib import Path

import attrs
import pandas as pd
import pytest

from qk_tables import Reading, Schema, load, load_like
from qkcore import InputError

PRICES = "kg\tprice\tc\n1,5\t1.200\tdear\n2,5\t3.400\tdear\n1,5\t90\tcheap\n2,5\t80\tcheap\n"
POINTS = "x,y,c\n0,0,A\n1,0,A\n9,1,B\n10,1,B\n"
ZONES = "zone,x,c\n1,0.5,a\n2,1.5,b\n3,2.5,a\n"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="new.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def stored(content, columns=None, expect=None, **options):
    """A table's schema as a saved model holds it."""
    path = saved(content, "training.csv")
    data = load(path, label="last", columns=columns, expect=expect, reading=Reading(**options))
    return json.loads(json.dumps(attrs.asdict(data.schema)))


def trained(content, columns=None, expect=None, **options):
    return Schema.from_dict(stored(content, columns, expect, **options))


@pytest.mark.parametrize("text", ["kg\tprice\n2\t3.400", "2\t3.400", "price;kg\n3.400;2"])
def test_the_training_decimal_mark_holds(text):
    new = load_like(saved(text), trained(PRICES))
    assert new.features.tolist() == [[2, 3400]]
    assert "read '3.400' as 3400" in " ".join(new.notices)


def test_a_mark_that_was_given_or_assumed_holds_too():
    given = trained("x;price\n1.200;3.400\n2;5", expect="numbers", decimal="comma")
    new = load_like(saved("x;price\n1,250;7.000"), given)
    assert (new.features.tolist(), new.targets.tolist()) == ([[1.25]], [7000])
    assumed = trained("x,y,c\n1.234,1,a\n2.345,2,b")
    assert load_like(saved("x;y\n1.250;2"), assumed).features.tolist() == [[1.25, 2]]


@pytest.mark.parametrize("text", ["kg,price\n2,3.400", "kg\tprice\n2\t3.400\n2.5\t80"])
def test_a_file_that_may_have_another_mark_stops(text):
    with pytest.raises(InputError, match="--decimal point"):
        load_like(saved(text), trained(PRICES))
    for mark, price in [("point", 3.4), ("comma", 3400)]:
        new = load_like("new.csv", trained(PRICES), Reading(decimal=mark, missing="drop"))
        assert new.features[0].tolist() == [2, price]


def test_thousands_are_read_into_new_rows_only_where_training_had_them():
    schema = trained("kg;p;c\n1,5;1,25;lo\n1,5;3,4;lo\n2,5;9;hi")
    assert load_like(saved("kg,p\n2,3.125"), schema).features.tolist() == [[2, 3.125]]
    with pytest.raises(InputError, match=r"--decimal point.*`qk predict`"):
        load_like(saved("kg\tp\n2\t3.125"), schema)
    assert load_like("new.csv", schema, Reading(decimal="point")).features.tolist() == [[2, 3.125]]


def test_booleans_that_are_categories_match_one_and_zero():
    schema = trained("on,c\ntrue,a\nfalse,b", columns=["on"])
    new = load_like(saved("on\n1\n0\nTRUE"), schema)
    assert (new.features.tolist(), new.notices) == ([[0, 1], [1, 0], [0, 1]], ())


def test_a_first_row_of_dashes_keeps_its_number():
    new = load_like(saved("x,y\n-,-\n10,1\n0,0"), trained(POINTS), Reading(missing="drop"))
    assert new.rows.tolist() == [2, 3]


def test_a_file_that_clearly_has_another_mark_is_read_with_it():
    new = load_like(saved("kg,price\n1.5,3.125\n2.5,80.5"), trained(PRICES))
    assert new.features.tolist() == [[1.5, 3.125], [2.5, 80.5]]


def test_a_lone_feature_with_a_decimal_comma_is_not_cut_in_two():
    schema = trained("x;c\n1,5;a\n2,5;b")
    with pytest.raises(InputError, match="--decimal comma"):
        load_like(saved("1,5\n2,25"), schema)
    new = load_like("new.csv", schema, Reading(decimal="comma"))
    assert new.features.tolist() == [[1.5], [2.25]]


@pytest.mark.parametrize("text", ["zone,x\n3.0,1\n1.0,1\n2,1", "zone;x\n3,0;1\n1,00;1\n02;1"])
def test_equal_numbers_are_one_category(text):
    new = load_like(saved(text), trained(ZONES, categories="zone"))
    assert new.features.tolist() == [[0, 0, 1, 1], [1, 0, 0, 1], [0, 1, 0, 1]]
    assert new.notices == ()


def test_codes_that_training_spelled_differently_stay_apart():
    schema = trained("v,c\n1.1,a\n1.10,b\n2,a\n2.0,b", categories="v")
    assert schema.categories == {"v": ("1.1", "1.10", "2")}
    new = load_like(saved("v\n1.10\n1.1\n2.0"), schema)
    assert new.features.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def test_an_unseen_category_is_in_none_and_spoils_no_other_row():
    schema = trained(ZONES, categories="zone", missing_codes="-1")
    new = load_like(saved("zone,x\n2,1\n7,2"), schema)
    assert new.features.tolist() == [[0, 1, 0, 1], [0, 0, 0, 2]]
    assert "'7' is not among the categories '1', '2', '3'" in new.notices[0]
    for gap in ("NA", "-1.0"):
        with pytest.raises(InputError, match=r"row 2 .* the value is missing"):
            load_like(saved(f"zone,x\n2,1\n{gap},2"), schema)


def test_booleans_stay_one_and_zero():
    schema = trained("x,on,c\n1,TRUE,a\n2,FALSE,b")
    new = load_like(saved("on,x\n1,5\nfalse,6\nTrue,7\n0,8"), schema)
    assert new.features.tolist() == [[5, 1], [6, 0], [7, 1], [8, 0]]
    with pytest.raises(InputError, match=r"row 2 .*'maybe' is not among"):
        load_like(saved("on,x\ntrue,5\nmaybe,6"), schema)


@pytest.mark.parametrize("missing", ["error", "drop", "mean"])
@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "parquet"])
def test_an_empty_row_keeps_its_number(form, missing):
    frame = pd.DataFrame({"x": [1, None, 10], "y": [0, None, 1], "c": ["A", None, "B"]})
    if form == "parquet":
        pytest.importorskip("pyarrow")
    options = {"orient": "records"} if form == "json" else {"index": False}
    getattr(frame, "to_excel" if form == "xlsx" else f"to_{form}")(f"new.{form}", **options)
    new = load_like(f"new.{form}", trained(POINTS), Reading(missing=missing), keep=["c"])
    assert (new.rows.tolist(), new.features.tolist()) == ([1, 3], [[1, 0], [10, 1]])
    assert (new.labels.tolist(), new.kept) == (["A", "B"], {"c": ["A", "", "B"]})
    assert new.notices == ("skipped 1 empty row: 2",)


def test_empty_rows_count_throughout_a_long_file_and_blank_lines_do_not():
    stretch = "1.000000000000000000001,0\n" * 45_000
    new = load_like(saved(f"x,y\n,\n{stretch},\n\n{stretch}10,1\n,\n"), trained(POINTS))
    assert (len(new.rows), new.rows[0], new.rows[-1]) == (90_001, 2, 90_003)


def test_a_far_first_row_is_not_taken_for_a_header():
    text = "1000,2000,3000\n" + "1,0,2\n3,1,2\n" * 3
    new = load_like(saved(text), trained("x,y,z,c\n1,2,3,a\n4,5,7,b"))
    assert new.features[0].tolist() == [1000, 2000, 3000]


def test_the_training_classes_settle_whether_na_is_one():
    assert load_like(saved("x,y,c\n1,0,NA\n2,0,NA"), trained(POINTS)).labels is None
    new = load_like(saved("x,c\n1,NA\n2,1"), trained("x,c\n1,NA\n2,EU\n3,1"))
    assert new.labels.tolist() == ["NA", "1"]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_the_training_encoding_holds_for_text_that_is_not_unicode(encoding):
    schema = trained("вес,c\n1,да\n2,нет".encode("cp1251"), encoding="cp1251")
    assert load_like(saved("вес,c\n3,да".encode(encoding)), schema).labels.tolist() == ["да"]


def test_a_schema_comes_back_whole_and_an_earlier_one_opens():
    mapping = stored(PRICES, missing_codes="-1,kg=0")
    schema = load("training.csv", label="c", reading=Reading(missing_codes="-1,kg=0")).schema
    assert Schema.from_dict(mapping) == schema == Schema.from_dict(attrs.asdict(schema))
    for later in ("decimal_marks", "grouped", "booleans", "encoding", "missing"):
        del mapping[later]
    assert Schema.from_dict(mapping) == attrs.evolve(schema, decimal_marks={}, grouped=())


@pytest.mark.parametrize(
    "edit",
    [
        {"inputs": "kg"},
        {"inputs": ["kg", "kg"]},
        {"means": [1.0]},
        {"means": [1.0, float("nan")]},
        {"means": [1.0, 10**400]},
        {"categories": {"other": ["a"]}},
        {"categories": {"kg": []}},
        {"classes": [["a"]]},
        {"numeric_label": "no"},
        {"file_columns": ["kg"]},
        {"missing_codes": [{"code": 1, "column": None}]},
        {"decimal_marks": {"kg": ";"}},
        {"booleans": ["other"]},
        {"surplus": 1},
    ],
    ids=lambda edit: next(iter(edit)),
)
def test_an_edited_schema_is_refused(edit):
    with pytest.raises(InputError, match=f"damaged: .*{next(iter(edit))}"):
        Schema.from_dict(stored(PRICES) | edit)


@pytest.mark.parametrize("mapping", [None, [], {}])
def test_what_is_no_schema_is_refused(mapping):
    with pytest.raises(InputError, match="damaged"):
        Schema.from_dict(mapping)
