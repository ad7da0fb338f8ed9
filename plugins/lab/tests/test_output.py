import csv
import os
import sys

import numpy as np
import openpyxl
import pytest

from qk_lab.output.files import check_output, write_atomically, write_csv, write_table
from qk_lab.output.progress import progress_text
from qk_lab.output.terminal import cost_line, print_table
from qk_tables import plain
from qkcore import Cost, InputError, QkError, QkWarning


def test_plain_escapes_only_what_steers_a_terminal():
    assert plain("\x1b[2Ja\r\nb\x9b\u202e\udcff") == r"\x1b[2Ja\r\nb\x9b\u202e\udcff"
    harmless = "<script> =1+1 $x$ größe\xa0罢 👩\u200d💻 C:\\data"
    assert plain(harmless) == harmless


def test_a_good_path_passes_and_nothing_is_left_behind(tmp_path):
    check_output(tmp_path / "out.csv", None, tmp_path / "in.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/out.csv", "does not exist"),
        (".", "folder"),
        ("new/", "folder"),
        ("x" * 999, "long"),
    ],
)
def test_bad_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_output(f"{tmp_path}/{name}")


@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
def test_an_input_is_never_the_output(tmp_path, link):
    source = target = tmp_path / "in.csv"
    source.write_text("1")
    if link:
        target = tmp_path / "out.csv"
        getattr(target, link)(source)
    with pytest.raises(InputError, match="overwrite"):
        check_output(target, None, source)


def test_a_file_on_standard_input_is_never_the_output(tmp_path, monkeypatch):
    source = tmp_path / "in.csv"
    source.write_text("1")
    with source.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        with pytest.raises(InputError, match="standard input"):
            check_output(source)


def test_an_unwritable_folder(tmp_path):
    tmp_path.chmod(0o500)
    if os.access(tmp_path, os.W_OK):
        pytest.skip("this user may write anywhere")
    with pytest.raises(InputError, match="permission denied"):
        check_output(tmp_path / "out.csv")


def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        check_output(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        write_atomically(tmp_path / "pipe", "text")


def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "out", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "größe")
    assert link.is_symlink()
    assert target.read_bytes() == "größe".encode()
    assert target.stat().st_mode & 0o777 == 0o600


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    target = tmp_path / "out"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(QkError, match="no space left"):
        write_atomically(target, b"new")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_csv_cells_are_never_formulas(tmp_path):
    formulas = ["=1+1", "-1+1", "+A1", "@SUM(A1)", " =1", "\t=1", np.str_("=2")]
    others = ["-1", "+1.5e-3", "-", "+", 'a,"b"\rc', "<script>", -2, np.float64(-0.5)]
    write_csv(tmp_path / "out.csv", ["=name"], [[cell] for cell in formulas + others])
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell for (cell,) in csv.reader(file)]
    assert cells == ["'=name", *(f"'{cell}" for cell in formulas), *map(str, others)]


def test_a_workbook_holds_numbers_as_numbers_and_text_as_text(tmp_path):
    row = [np.int64(3), np.float64(0.5), "1.5", "007", "=1+1", "#N/A", "a\x1bb", "1" * 20]
    write_table(tmp_path / "out.xlsx", ["=name"], [row])
    header, cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    assert [cell.value for cell in cells] == [3, 0.5, 1.5, *row[3:6], r"a\x1bb", "1" * 20]
    assert {cell.data_type for cell in (header[0], *cells[3:8])} == {"s"}


@pytest.mark.parametrize("code", ["1.10", "2.0", "-0", "123456789012", "1e3", "0.000000001"])
def test_a_column_with_a_code_stays_as_typed(tmp_path, code):
    write_table(tmp_path / "out.xlsx", ["1", "2"], [[code, "3"], ["1.1", "-0.25"], ["7", ""]])
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert rows == [("1", "2"), (code, 3), ("1.1", -0.25), ("7", None)]


def test_text_too_long_for_a_workbook_is_not_cut_in_silence(tmp_path):
    with pytest.warns(QkWarning, match=r"\.csv"):
        write_table(tmp_path / "out.xlsx", ["a"], [["x" * 40_000]])
    write_table(tmp_path / "out.csv", ["a"], [["x" * 40_000]])
    assert "x" * 40_000 in (tmp_path / "out.csv").read_text()


def test_the_name_decides_the_format(tmp_path):
    write_table(tmp_path / "out.tsv", ["a", "b"], [[1, 2]])
    assert (tmp_path / "out.tsv").read_text() == "a\tb\n1\t2\n"
    for name in ("out.json", "out.XLS", "out.csv.gz"):
        with pytest.raises(InputError, match=r"\.csv, \.tsv or \.xlsx"):
            write_table(tmp_path / name, ["a"], [[1]])


def test_columns_line_up_by_display_width(capsys):
    print_table(["name", "n"], [["東京都", 1], ["e\u0301", "罢"]])
    assert capsys.readouterr().out.splitlines() == ["name     n", "東京都   1", "e\u0301       罢"]


@pytest.mark.parametrize(
    ("done", "seconds", "ending"),
    [(0, 5, "0 of 100 rows"), (25, 10, "30 s left"), (1, 10, "16 min left"), (100, 9, "100 rows")],
)
def test_progress_estimates_the_time_left(done, seconds, ending):
    assert progress_text(done, 100, seconds).endswith(ending)


def test_the_cost_line_names_all_that_was_spent():
    quantum = Cost(circuits=1, shots=10, qubits=3, two_qubit_gates=1400, searches=9)
    assert cost_line(quantum) == (
        "Cost: 1 circuit, 10 shots, 3 qubits, 1,400 two-qubit gates, "
        "0 of 9 searches missed the minimum"
    )
    assert cost_line(Cost(classical_samples=2000)) == "Cost: no circuits, 2,000 classical samples"
