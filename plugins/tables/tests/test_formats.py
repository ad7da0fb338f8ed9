"""Workbooks, arrays, and the limits on size."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from qk_tables import Reading, limits, load
from qkcore import InputError

SHEET = "xl/worksheets/sheet1.xml"
SMALL = [["x", "y"], [1, 2], [3, 5]]


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        path = tmp_path / "book.xlsx"
        book.save(path)
        if edit:
            with zipfile.ZipFile(path) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in members.items():
                    archive.writestr(name, edit(content) if name == SHEET else content)
        return str(path)

    return save


@pytest.fixture
def npy(tmp_path):
    def save(array):
        np.save(tmp_path / "array.npy", array)
        return tmp_path / "array.npy"

    return save


def test_workbook_as_people_lay_it_out(workbook):
    day = datetime.date(2024, 1, 31)
    rows = [
        ["Survey"],
        [],
        [None, "seen", "stored", "typed", "class"],
        [None, day, 1.234, "1,5", 1],
        [],
        [None, day, 5.678, "1.234", "1.0"],
    ]
    data = load(workbook(notes=[["Read me"], ["Version", 2]], data=rows), label="class")
    assert data.columns == ("stored", "typed")
    assert data.features.tolist() == [[1.234, 1.5], [5.678, 1234]]
    assert data.labels.tolist() == ["1", "1"]


def test_two_sheets_of_numbers_need_a_choice(workbook):
    path = workbook(First=SMALL, Second=[["z"], [7], [9]])
    with pytest.raises(InputError, match=r"'First', 'Second'.*--sheet"):
        load(path)
    for sheet in ("second", "2"):
        assert load(path, reading=Reading(sheet=sheet)).features.tolist() == [[7], [9]]
    with pytest.raises(InputError, match="no sheet 'Third'"):
        load(path, reading=Reading(sheet="Third"))


@pytest.mark.parametrize("bad", [None, "#DIV/0!", "=1+1", True, datetime.date(2024, 5, 1)])
def test_bad_cell_in_a_long_sheet(workbook, bad):
    with pytest.raises(InputError, match=r"row 1101 \(sheet row 1102\), column 'y'"):
        load(workbook(data=[["x", "y"], *[[1, 2]] * 1100, [3, bad]]))


def test_wrong_declared_extent_loses_no_rows(workbook):
    path = workbook(lambda xml: xml.replace(b"A1:B3", b"A1:A2"), data=SMALL)
    assert load(path).features.tolist() == SMALL[1:]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda xml: xml + b" " * 2**23, "100 times its own size"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="999999999"'), "rows in a sheet"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "not a readable xlsx"),
        (lambda xml: xml[:-60], "not a readable xlsx"),
    ],
)
def test_damaged_or_hostile_workbook(workbook, edit, message):
    with pytest.raises(InputError, match=message):
        load(workbook(edit, data=SMALL))


@pytest.mark.parametrize("dtype", ["f8", "f4", ">i2", "u1", "U3"])
def test_npy(npy, dtype):
    data = load(str(npy(np.array([[5, 2, 0], [3, 4, 1]]).astype(dtype))), label="3")
    assert data.features.tolist() == [[5, 2], [3, 4]]
    assert data.labels.tolist() == ["0", "1"]


def test_npy_with_one_column_or_named_fields(npy):
    assert load(str(npy(np.array([1.5, 2.5])))).features.tolist() == [[1.5], [2.5]]
    records = np.array([(1.5, b"a"), (2.5, b"b")], [("x", "f8"), ("kind", "S1")])
    data = load(str(npy(records)), label="kind")
    assert (data.columns, data.labels.tolist()) == (("x",), ["a", "b"])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, 1], object), "pickled"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((0, 2)), "empty"),
        (np.ones((2, 2), complex), "not real numbers"),
        (np.array([[1, 2], [3, np.inf]]), "row 2, column 'column 2'"),
    ],
)
def test_refused_npy(npy, array, message):
    with pytest.raises(InputError, match=message):
        load(str(npy(array)))


@pytest.mark.parametrize(("shape", "message"), [((10**12, 8), "limit"), ((10**6, 8), "cut short")])
def test_npy_is_refused_from_its_header(tmp_path, shape, message):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match=message):
        load(file.name)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("FILE_BYTES", 99, "99 bytes"),
        ("LINE_CHARACTERS", 5, "5 characters on a line"),
        ("ROWS", 49, "49 rows"),
        ("COLUMNS", 2, "2 columns"),
        ("CELLS", 149, "149 cells"),
        ("LABEL_CHARACTERS", 149, "longest label"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, value, message):
    path = tmp_path / "table.csv"
    path.write_text("x,y,c\n" + "1,2,abc\n" * 50)
    assert len(load(str(path), label="c").features) == 50
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        load(str(path), label="c")


def test_limit_on_an_unpacked_workbook(workbook, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked workbook"):
        load(workbook(data=SMALL))
