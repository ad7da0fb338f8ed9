"""Small files that would take gigabytes, and files that are damaged at random."""

import gzip
import io
import json
import lzma
import random
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qk_tables import Reading, limits, load, load_like
from qkcore import InputError

MEBIBYTE = 2**20
FRAME = pd.DataFrame(
    {"x": [1.5, -2.25, 1200.0], "on": [True, False, True], "k": ["u", "v", "u"], "c": [1, 2, 1]}
)


def repeated(start, unit, mebibytes, end=b""):
    """A gzip file of many equal members, which is quick to build."""
    member = gzip.compress(unit * (MEBIBYTE // len(unit)))
    return gzip.compress(start) + member * mebibytes + gzip.compress(end)


def written(write):
    write(content := io.BytesIO())
    return content.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def workbook_members():
    with zipfile.ZipFile(io.BytesIO(written(FRAME.to_excel))) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}


def shared_text(**options):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    column = pyarrow.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["a" * 100_000])
    table = pyarrow.table({"x": np.arange(100_000) % 7, "text": column})
    return written(lambda file: parquet.write_table(table, file, **options))


def one_long_sheet_row():
    members = workbook_members()
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"</row>", b"<c/>" * 15_000_000 + b"</row>", 1)
    return zipped(members | {"padding": random.Random(0).randbytes(MEBIBYTE)})


def large_array():
    header = {"descr": "|u1", "fortran_order": False, "shape": (95 * 2**16, 16)}
    start = written(lambda file: np.lib.format.write_array_header_1_0(file, header))
    return repeated(start, b"\1", 95)


def sparse_arff():
    attributes = "".join(f"@attribute a{i} real\n" for i in range(10_000))
    return f"@relation r\n{attributes}@data\n".encode() + b"{}\n" * 9900


HOSTILE = {
    "one JSON row": (lambda: repeated(b"[[", b"0,", 250, b"0]]"), "100,000,000 cells"),
    "a wide JSON row": (lambda: repeated(b"[[", b"0,", 100, b"0]]"), "100,000 columns"),
    "many JSON rows": (lambda: repeated(b"[", b"[],", 100, b"[]]"), "needs about"),
    "a long JSON key": (
        lambda: json.dumps([{"k" * 100_000: dict.fromkeys(range(90_000), 1)}]).encode(),
        "characters in nested keys",
    ),
    "rows that end in CR": (lambda: repeated(b"x,y\r", b"1,2\r", 3000), "10,000,000 rows"),
    "a row of many lines": (lambda: repeated(b"x,y\n", b'"\n",' + b"ab," * 30, 200), "in a row"),
    "a Parquet dictionary": (shared_text, "bytes when unpacked"),
    "Parquet text": (lambda: shared_text(store_schema=False), "bytes when unpacked"),
    "a sheet's row": (one_long_sheet_row, "needs about"),
    "an array": (large_array, "needs about"),
    "sparse ARFF": (sparse_arff, "needs about"),
    "a libsvm index": (lambda: b"1 1:1 2000000000:1\n", "100,000 columns"),
    "a libsvm index past 32 bits": (lambda: b"1 1:1 99999999999999:1\n", "100,000 columns"),
    "sparse libsvm": (lambda: b"1 1:1 99000:1\n" * 1000, "needs about"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("make", "message"), HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_file_is_refused_within_a_memory_cap(qk, make, message):
    Path("table").write_bytes(make())
    result = qk.capped("cluster table -k 2", gibibytes=1.5)
    assert result.returncode == 2, result.stderr
    assert message in result.stderr


def test_standard_input_has_the_limits_of_a_file(qk, monkeypatch):
    assert "10,000,000 rows" in qk.refusal("cluster - -k 2", repeated(b"", b"1,2\r", 3000))
    monkeypatch.setattr(limits, "FILE_BYTES", 99)
    assert "99 bytes" in qk.refusal("cluster - -k 2", b"1,2\n" * 50)


ARFF = b"""@relation r
@attribute x numeric
@attribute 't t' date "yyyyMMdd"
@attribute c {a,'b}c'}
@data
1.5,20240131,a,{2}
{0 2, 2 'b}c'}
?,20240201,a % why
"""
CSV = FRAME.to_csv().encode()
SAMPLES = {
    "csv": lambda: CSV,
    "instrument": lambda: (
        b"# Run 1\n# x;y;c\ns;-;\n1,5;1.200;a\n;;\n2;3;b\n3,5;1203;Sum\n\nBy us\n"
    ),
    "r": lambda: b'"x" "on" "c"\n"7" 1.5 TRUE "a b"\n"3" NA FALSE "c"\n"4" -9999 TRUE "c"\n',
    "numbers": lambda: b"400\t410\t425\n1\t\t2\t3\n4\t5\t6e2\n",
    "utf-16": lambda: CSV.decode().encode("utf-16"),
    "arff": lambda: ARFF,
    "libsvm": lambda: b"# Hi\n+1 qid:1 1:0.5 3:1\n-1 qid:1 1:0.2 2:-1 3:3e2 # why\n",
    "json": lambda: b'{"rows": [{"x": 1, "a": {"y": [2], "z": true}}, {"x": 2e3, "c": null}]}',
    "json lines": lambda: b'[1, 2.5, "a"]\n[3, NaN, "\\u00e9"]\n',
    "npy": lambda: written(lambda file: np.save(file, np.arange(6.0).reshape(3, 2))),
    "records": lambda: written(lambda file: np.save(file, np.ones(2, "f4,S2,U1,?"))),
    "gzip": lambda: gzip.compress(CSV, mtime=0),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"README": b"Hi", "t.csv": CSV}),
    "xlsx": lambda: zipped(workbook_members()),
    "parquet": lambda: FRAME.assign(tags=[[1], [], [2]]).set_index("k").to_parquet(),
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%',-.0159:;=?[\\]{|}\xff"),
    *(b"\n\n", b"1e308", b"-1e308", b"1e999", b"9" * 30, b"nan", b"true", b"1,234", b"\\ud800"),
    *(text.encode() for text in "²٣\u2028\ufeff"),
]
WORDS = ["1", "2", "last", "x", "c", "1-2", "0", "", "²", "٣", '"', "=", "x=1", "1e99", "1.5e300"]
OPTIONS = {
    "missing": ["drop", "mean"],
    "delimiter": [*',;| #.\\"', "tab", "tabs"],
    "decimal": ["point", "comma"],
    "encoding": ["utf-16", "cp1251", "shift-jis", "utf-7", "idna", "rot13"],
    "header": ["none", *WORDS],
    **dict.fromkeys(["sheet", "exclude", "missing_codes", "categories"], WORDS),
}


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([0, 1, 1, 2, 3, 8])):
        at = rng.randrange(len(content) + 1)
        source = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.randbytes(1), b"", content[source:][:20]])
        content[at : at + rng.choice([0, len(piece), len(piece), 1, 12])] = piece
    return content


def fuzz(sample, rounds, seed):
    """Read damaged copies of a sample under random options, and count those that were read."""
    rng = random.Random(seed)
    Path("whole").write_bytes(sample)
    training = load("whole", reading=Reading(missing="mean"))
    read = 0
    for _ in range(rounds):
        Path("table").write_bytes(mutated(sample, rng))
        options = {name: rng.choice(each) for name, each in OPTIONS.items() if rng.random() < 0.1}
        keep = rng.choice([None, ["all"]])
        try:
            reading = Reading(**{"missing": rng.choice(["error", "drop", "mean"])} | options)
            if rng.random() < 0.3:
                data = load_like("table", training, reading, keep=keep)
            else:
                data = load(
                    "table",
                    label=rng.choice([None, None, "last", "first"]),
                    columns=rng.choice([None, None, None, ["1-last"], [rng.choice(WORDS)]]),
                    expect=rng.choice([None, None, None, "classes", "numbers"]),
                    reading=reading,
                    keep=keep,
                )
        except InputError:
            continue
        assert np.isfinite(data.features).all()
        assert data.features.shape == (len(data.rows), len(data.columns))
        read += 1
    return read


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_raises_only_our_errors(name, tmp_path, monkeypatch):
    if name == "parquet":
        pytest.importorskip("pyarrow")
    monkeypatch.chdir(tmp_path)
    assert fuzz(SAMPLES[name](), rounds=120, seed=0) > 0
