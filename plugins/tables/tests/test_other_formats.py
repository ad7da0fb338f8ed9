"""Compressed files, ARFF, JSON and Parquet: each gives what the clean CSV gives."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qk_tables import Reading, limits, load, load_like
from qkcore import InputError

NAMES = ["länge", "body mass", "class"]
ROWS = [[5.125, 1200, "a"], [-4.25, 0, "it's, b"], [0, 3100, "a"]]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
CSV = 'länge,body mass,class\n5.125,1200,a\n-4.25,0,"it\'s, b"\n0,3100,a\n'.encode()
ARFF_HEADER = """% A comment, with commas
@RELATION t

@attribute länge numeric
@ATTRIBUTE 'body mass'\tINTEGER [0, 5000]
@attribute class{a, 'it\\'s, b'}
@data
"""
ARFF = ARFF_HEADER + "5.125,1200,a\n% between\n-4.25, 0, 'it\\'s, b'\n0,3100,a % after\n"


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))
    return content.getvalue()


def parquet(columns, **options):
    pyarrow = pytest.importorskip("pyarrow")
    pytest.importorskip("pyarrow.parquet").write_table(
        pyarrow.table(columns), content := io.BytesIO(), **options
    )
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, label=None, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(str(path), label=label, reading=Reading(**options))

    return read


SAME = {
    "csv": lambda: CSV,
    "gzip": lambda: gzip.compress(CSV),
    "gzip in two parts": lambda: gzip.compress(CSV[:30]) + gzip.compress(CSV[30:]),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(**{"t.csv": CSV}),
    "zip from a Mac": lambda: zipped(**{"d/": "", "d/t.csv": CSV, "__MACOSX/d/._t.csv": "\0"}),
    "zip with notes": lambda: zipped(**{"README.txt": "Hello", "t.names": "x", "t.data": CSV}),
    "zip of gzip": lambda: zipped(**{"t.csv.gz": gzip.compress(CSV)}),
    "arff": lambda: ARFF,
    "arff from Windows": lambda: ARFF.replace("\n", "\r\n").encode("utf-8-sig"),
    "arff, gzip": lambda: gzip.compress(ARFF.encode()),
    "sparse arff": lambda: ARFF_HEADER + '{0 5.125, 1 1200}\n{0 -4.25,2 "it\'s, b"}\n{1 3100}\n',
    "json": lambda: json.dumps(RECORDS),
    "json, indented": lambda: json.dumps(RECORDS, indent=2, ensure_ascii=False).encode("utf-16"),
    "json, pasted": lambda: f"```json\n// Survey\n{json.dumps(RECORDS)}\n```\n",
    "json, wrapped": lambda: json.dumps({"count": 3, "results": RECORDS}),
    "json of text": lambda: json.dumps([{k: str(v) for k, v in r.items()} for r in RECORDS]),
    "json lines": lambda: "\n".join(
        map(json.dumps, [RECORDS[0], dict(reversed(RECORDS[1].items())), RECORDS[2]])
    ),
    "parquet": lambda: parquet({name: [r[name] for r in RECORDS] for name in NAMES}),
}


@pytest.mark.parametrize("make", SAME.values(), ids=SAME)
def test_a_format_gives_the_clean_result(read, make):
    data = read(make(), "last")
    assert data.features.tolist() == [row[:2] for row in ROWS]
    assert data.labels.tolist() == [row[2] for row in ROWS]
    assert [*data.columns, data.label_column] == NAMES
    assert data.rows.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: ARFF.replace(" 0,", " ?,"), r"row 2 \(line 10\), column 'body mass'"),
        (lambda: '{"x": 1, "y": 2}\n{"x": 3}\n{"x": 5, "y": 6}', "row 2, column 'y'"),
        (lambda: '[{"x": 1, "y": 2}, {"x": 3, "y": NaN}, {"x": 5, "y": 6}]', "row 2, column 'y'"),
        (lambda: parquet({"x": [1, 3, 5], "y": [2, None, 6]}), "row 2, column 'y'"),
    ],
)
def test_a_missing_value_is_placed(read, make, place):
    with pytest.raises(InputError, match=f"{place}.*--missing drop"):
        read(make())
    assert read(make(), missing="drop").rows.tolist() == [1, 3]


def test_nested_json_and_lists_of_numbers(read):
    data = read('[{"at": {"x": 1, "y": 2}, "tags": [3]}, {"at": {"x": 4, "y": 6}, "tags": []}]')
    assert (data.columns, data.features.tolist()) == (("at.x", "at.y"), [[1, 2], [4, 6]])
    for content in ("[[1, 2], [4, 6]]", "[1, 2]\n[4, 6]\n"):
        assert read(content).features.tolist() == [[1, 2], [4, 6]]
    assert read("[mm],[kg]\n1,2\n4,6").columns == ("[mm]", "[kg]")


def test_parquet_from_pandas_leaves_out_its_index_and_dates(read):
    pytest.importorskip("pyarrow")
    import pandas as pd

    frame = pd.DataFrame(
        {
            "x": np.float32([1.5, 2.5]),
            "seen": pd.to_datetime(["2024-01-31", "2024-02-01"]),
            "tags": [[1], [2]],
            "kind": pd.Categorical(["a", "b"]),
        },
        index=pd.Index([7, 9]),
    )
    data = read(frame.to_parquet(index=True), "kind")
    assert (data.columns, data.labels.tolist()) == (("x",), ["a", "b"])
    assert data.features.tolist() == [[1.5], [2.5]]


def test_parquet_without_pyarrow_says_how_to_get_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"needs pyarrow: run `.*pip install.* pyarrow`"):
        read(b"PAR1\x15\x04")


def test_an_archive_of_several_tables_needs_a_choice(read):
    content = zipped(**{"d/train.csv": "x\n1\n2", "d/test.csv": "x\n3\n4"})
    with pytest.raises(InputError, match=r"'d/train.csv', 'd/test.csv'.*--sheet"):
        read(content)
    for choice in ("d/test.csv", "test.csv", "2"):
        assert read(content, sheet=choice).features.tolist() == [[3], [4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV)[:-12], "cannot be unpacked"),
        (zipped(t=CSV)[:-30], "damaged zip"),
        (zipped(), "empty archive"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "several times over"),
        (tarred(), "tar archive"),
        (ARFF + "1,2\n", "line 12 has 2 values for 3 attributes"),
        (ARFF + "{7 1}\n", "line 12: '7 1' is no attribute"),
        (ARFF.replace("@data", ""), "declares no plain ARFF attribute"),
        ('{"x": 1}\n{"x": 2,\n', "line 3: it is not valid JSON"),
        ('[{"x": 1, "x": 2}]', "the key 'x' twice"),
        ('{"x": {"0": 1, "1": 2}}', 'orient="records"'),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda text: zipped(t=text)])
@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("FILE_BYTES", 9000, "bytes when unpacked"), ("ROWS", 50, "50 rows")],
)
def test_limits_hold_for_the_unpacked_size(read, monkeypatch, pack, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(pack(b"1,2\n" * 5000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "message"),
    [(b"1,2\n", "rows"), (b"1111", "on a line"), (b"1," * 127 + b"1\n", "cells")],
    ids=["long", "one line", "wide"],
)
def test_unpacking_stops_at_the_first_limit_passed(read, unit, message):
    """The damage at the end of these 4 GiB is never reached."""
    content = gzip.compress(unit * (2**22 // len(unit))) * 1024 + b"damage\0\0\0\0"
    with pytest.raises(InputError, match=message):
        read(content)


def test_parquet_is_refused_from_its_metadata(read, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(InputError, match="2 rows"):
        read(parquet({"x": [1, 2, 3]}))


@settings(
    derandomize=True,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(name=st.sampled_from(sorted(SAME)), at=st.floats(0, 0.999), byte=st.integers(0, 255))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name, at, byte):
    if name == "parquet" and "pyarrow" not in sys.modules:
        name = "zip"
    made = SAME[name]()
    content = bytearray(made if isinstance(made, bytes) else made.encode())
    content[int(at * len(content))] = byte
    try:
        data = read(bytes(content))
    except InputError:
        return
    assert np.isfinite(data.features).all()


@pytest.mark.parametrize("form", ["parquet", "json", "xlsx", "lower", "upper"])
def test_booleans_are_the_same_in_every_format(form, tmp_path):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {"x": [1.5, 2.5, 4.0], "on": [True, False, True], "y": [False, True, True]}
    )
    frame.to_csv(tmp_path / "clean.csv", index=False)
    path = tmp_path / f"other.{form}"
    if form == "parquet":
        frame.to_parquet(path)
    elif form == "json":
        frame.to_json(path, orient="records")
    elif form == "xlsx":
        frame.to_excel(path, index=False)
    else:
        path.write_text(getattr(frame.to_csv(index=False), form)())
    clean = load(str(tmp_path / "clean.csv"), label="y", columns=["x", "on"])
    found = [load_like(str(path), clean)]
    if form not in ("lower", "upper"):
        found.append(load(str(path), label="y", columns=["x", "on"]))
    for data in found:
        assert data.columns == ("x", "on=False", "on=True")
        assert data.features.tolist() == [[1.5, 0, 1], [2.5, 1, 0], [4, 0, 1]]
        assert data.labels.tolist() == ["False", "True", "True"]
