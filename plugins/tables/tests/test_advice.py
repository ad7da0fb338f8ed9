"""Each option that a message advises is run, and removes the cause."""

import io
import re
import shlex
import zipfile
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

from qk_tables import load, load_like, reading_options
from qkcore import InputError

OPTION = r"""--[a-z-]+ (?:"[^"]*"|'[^']*'|[^\s;)]+)"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@click.command()
@reading_options
@click.option("--label")
@click.option("--columns")
@click.option("--expect")
def command(reading, label, columns, expect):
    chosen = columns and columns.split(",")
    return load("table", label=label, columns=chosen, reading=reading, expect=expect)


def run(content, flags=""):
    Path("table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return command.main(shlex.split(flags), standalone_mode=False)


def refusal(content, flags=""):
    with pytest.raises(InputError) as caught:
        run(content, flags)
    return str(caught.value)


def advised(message):
    """The alternatives in a message, each one option or several in a row."""
    return [each.rstrip(",") for each in re.findall(rf"{OPTION}(?: {OPTION})*", message)]


@pytest.mark.parametrize(
    ("content", "flags", "count"),
    [
        ("x,y\n1,2\n3,?\n5,6", "", 3),
        ("x,y\n1,?\n?,4", "", 1),
        ("x,y\n1,?\n?,4", "--missing drop", 1),
        ("x,y\n1,5 cm\n2,6 cm", "", 2),
        ("x,y,c\n1,nan,a\n2,nan,\n3,nan,b", "--label c", 1),
        ("x,n\n0.5,1\n1.5,2\n2.5,3+", "", 4),
        (",1,2,3\n0,1.5,,2\n1,2.5,3,4\n2,1,4,4", "--header 1", 3),
        ("a;b\n1.234;2\n5.678;3", "", 2),
        ("400,410,420\n.5,.2,.1\n.3,.1,.9", "", 2),
        ("x\ty\n" + "1\t2\n" * 1500 + "3\t\t4\n", "", 1),
        ("@relation r\n@attribute x real\n@attribute y real\n@data\n?,?\n1,2\n3,4", "", 2),
        ("x,c\n" + "".join(f"1,n{i}\n" for i in range(101)), "--columns 1-2", 1),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_every_option_in_a_refusal_gets_the_table_read(content, flags, count):
    options = advised(refusal(content, flags))
    assert len(options) == count
    for option in options:
        assert np.isfinite(run(content, f"{flags} {option}").features).all()


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ("age,sex\n30,M\n40,F\n50,F\n60,F", "categories"),
        ("x,Serial No.\n1.5,7\n2.5,7\n3.5,8", "identifier"),
        ("t,y\n" + "".join(f"{i},{i}.5\n" for i in range(12)), "counts the rows"),
        ("1.0,2.0,2\n1.1,2.1,2\n8.6,9.6,4", "looks like classes"),
        ("0,1\n0.5,1.5\n2.5,3.0", "as the header"),
    ],
)
def test_the_option_in_a_notice_removes_it(content, word):
    (notice,) = [notice for notice in run(content).notices if word in notice]
    (option,) = advised(notice)
    assert word not in " ".join(run(content, option).notices)


def test_an_advised_place_is_not_mistaken_for_a_name():
    content = "3,2,1\n1.5,2,\n2.5,3,4\n"
    (option,) = [each for each in advised(refusal(content, "--header 1")) if "exclude" in each]
    assert run(content, f"--header 1 {option}").columns == ("3", "2")


@pytest.mark.parametrize("expect", ["classes", "numbers"])
@pytest.mark.parametrize("usual", [False, True])
def test_a_code_is_advised_for_every_column_that_holds_it(usual, expect):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"co": rng.uniform(0, 9, 60), "no, $x": rng.uniform(20, 1000, 60)})
    frame["flow"] = rng.integers(-500, 500, 60)
    frame["y"] = rng.choice([100, 500, 900], 60)
    frame.iloc[[3, 4], 0] = frame.iloc[[4, 9], 1] = frame.iloc[20, 3] = -200
    frame.iloc[30, 2] = -200 if usual else 0
    content, flags = frame.to_csv(index=False), f"--label y --expect {expect}"
    (notice,) = run(content, flags).notices
    assert "of 'co', 'no, $x', 'y', in 4 rows: 4, 5, 10, 21" in notice
    assert ("'flow'" in notice) == usual
    mended = run(content, f"{flags} {advised(notice)[0]}")
    assert mended.rows.tolist() == sorted(set(range(1, 61)) - {4, 5, 10, 21})


def test_a_column_that_costs_most_rows_is_named():
    content = "x,spare,y\n" + "".join(f"{i % 9},{i if i < 3 else ''},{i % 7}\n" for i in range(200))
    (notice,) = run(content, "--missing drop").notices
    assert "mostly for 'spare'; --exclude 2 would keep 200 rows" in notice
    assert len(run(content, f"--missing drop {advised(notice)[0]}").rows) == 200


def test_rows_to_predict_get_no_advice_that_only_training_takes():
    training = run("x,y\n1,2\n3,4")
    Path("new").write_text("x,y\n" + "1,?\n2,?\n3,?\n" * 9 + "9999,?")
    with pytest.raises(InputError) as caught:
        load_like("new", training)
    assert not re.search("--exclude|--scale|--categories", str(caught.value))


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_sheet_picks_a_workbook_from_an_archive():
    pd.DataFrame({"x": [1, 2]}).to_excel(book := io.BytesIO(), index=False)
    content = zipped(first=book.getvalue(), second="y\n3\n4")
    assert "--sheet" in refusal(content)
    assert run(content, "--sheet first").features.tolist() == [[1], [2]]


def test_decimal_holds_for_text_in_a_binary_format():
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"typed": ["1,5", "2,5"], "stored": [1.125, None]}).to_parquet()
    assert "--decimal" in refusal(content)
    data = run(content, "--decimal comma --missing mean")
    assert data.features.tolist() == [[1.5, 1.125], [2.5, 1.125]]


def test_a_zip_whose_directory_is_damaged_says_so():
    start, _, end = zipped(table="x\n1\n2").rpartition(b"table")
    assert "damaged zip" in refusal(start + b"\0able" + end)
