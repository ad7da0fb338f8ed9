"""Tables as instruments, R, pandas, Weka and libsvm write them."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file

from qk_tables import Reading, load, load_like
from qkcore import InputError

FEATURES = [[1.5, 20], [2.5, 10], [4, 35]]
TABLE = "t;v;c\n1.5;20;a\n2.5;10;b\n4;35;a\n"
ROWS = TABLE.partition("\n")[2]
PROSE = "".join(f'# Run {i}, as "logged, in 2 or 3 steps; see the manual.\n' for i in range(30))
NOTES = "\nNotes: taken at 20 C, by hand\nSource: the lab, 2020\n\nAsk before you copy it.\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return save


SURROUNDED = {
    "header as the last comment": (f"{PROSE}# {TABLE}", "lines 1 to 30 above"),
    "header against its mark": (f"{PROSE}#{TABLE}", "lines 1 to 30 above"),
    "header below comments": (PROSE + TABLE, "lines 1 to 30 above"),
    "units as a comment": (f"{PROSE}# t;v;c\n# s;mV;-\n{ROWS}", "comment|units"),
    "units below a comment": (f"{PROSE}# t;v;c\ns;mV;-\n{ROWS}", "units"),
    "comments among the rows": (TABLE.replace("b\n", "b\n# paused\n") + "# end\n", "2 comment"),
    "notes": (TABLE + NOTES, "lines 6 to 9 below"),
    "a note as wide as the table": (TABLE + "\nSource: the lab;2020;spring\n", "line 6 below"),
    "padded notes": (TABLE + ";;\nBy hand;;\n", "line 6 below"),
    "a dash among units": (f"t;v;c\n-;rpm;-\n{ROWS}", "units"),
    "only dashes as units": (f"t;v;c\n-;-;-\n{ROWS}", "units"),
    "all at once": (f"{PROSE}# t;v;c\n-;N;-\n{ROWS}{NOTES}", "below"),
}


@pytest.mark.parametrize("delimiter", ";,\t ")
@pytest.mark.parametrize(("text", "notice"), SURROUNDED.values(), ids=SURROUNDED)
def test_comments_units_and_notes_are_skipped_with_a_notice(saved, text, notice, delimiter):
    data = load(saved(text.replace(";", delimiter)), label="last")
    assert (data.columns, data.features.tolist()) == (("t", "v"), FEATURES)
    assert (data.labels.tolist(), data.rows.tolist()) == (["a", "b", "a"], [1, 2, 3])
    assert any(word in " ".join(data.notices) for word in notice.split("|"))


def test_comments_above_a_table_with_no_header(saved):
    assert load(saved(PROSE + ROWS), label="3").features.tolist() == FEATURES


def test_notes_below_a_long_table_and_below_a_sheet(saved):
    assert len(load(saved(TABLE + ROWS * 50_000 + NOTES), label="c").rows) == 150_003
    frame = pd.DataFrame([*FEATURES, [None, None], ["Taken by hand", None]], columns=["t", "v"])
    frame.to_excel(content := io.BytesIO(), index=False)
    assert load(saved(content.getvalue())).features.tolist() == FEATURES


@pytest.mark.parametrize("end", ["\nsome words\n5;6;a\n", "\n5;oops;a\n", "\nNA;NA;a\n", "\n5;6\n"])
def test_a_bad_row_after_a_blank_line_is_no_note(saved, end):
    with pytest.raises(InputError, match=r"row 4 \(line 6\)"):
        load(saved(TABLE + end), label="c")


def test_settings_above_a_short_table_are_not_the_table(saved):
    path = saved("Gain:;5\nRate:;20\nRuns:;3\n\nname;x\nann;2.5\nbob;\n")
    assert load(path, reading=Reading(missing="drop")).features.tolist() == [[2.5]]


def test_a_sparse_row_after_a_blank_line_is_no_note(saved):
    path = saved("n,x,y,z\na,1,2,3\nb,4,5,7\nc,4,5,8\n\nd,6,,\n")
    assert load(path, reading=Reading(missing="mean")).rows.tolist() == [1, 2, 3, 4]


def test_rows_that_start_with_a_hash_are_no_comments(saved):
    data = load(saved("#ff0000,1,2\n#00ff00,3,5\nblue,4,4\n"), label="1")
    assert data.labels.tolist() == ["#ff0000", "#00ff00", "blue"]
    with pytest.raises(InputError, match="row 2"):
        load(saved("x,y\n1,2\n#N/A,3\n4,5"))


@pytest.mark.parametrize(
    "text",
    [
        '"t" "v" "on"\n"7" 1.5 20 TRUE\n"3" 2.5 10 FALSE\n"12" 4 35 TRUE\n',
        '"t"\t"v"\t"on"\n"7"\t1.5\t20\tTRUE\n"7.1"\t2.5\t10\tFALSE\n"12"\t4\t35\tTRUE\n',
        '"t","v","on"\n"7",1.5,20,TRUE\n"3",2.5,10,FALSE\n"12",4,35,TRUE\n',
        '"";"t";"v";"on"\n"7";1,5;20;TRUE\n"3";2,5;10;FALSE\n"12";4;35;TRUE\n',
    ],
    ids=["write.table", "resampled", "with commas", "write.csv2"],
)
def test_some_rows_of_a_data_frame_from_r(saved, text):
    data = load(saved(text))
    assert data.columns == ("t", "v", "on")
    assert data.features.tolist() == [[1.5, 20, 1], [2.5, 10, 0], [4, 35, 1]]


def test_a_row_from_r_may_have_no_number_at_all(saved):
    text = '"t" "v"\n"7" 1.5 20\n"3" NA NA\n"12" 4 35\n'
    data = load(saved(text), reading=Reading(missing="drop"))
    assert data.features.tolist() == [[1.5, 20], [4, 35]]


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_header_that_is_one_name_short_shifts_no_column(saved, quote):
    rows = [["temp", "hum"], ["21", "40", "1"], ["25", "42", "0"], ["19", "55", "1"]]
    text = "\n".join("\t".join(quote + cell + quote for cell in row) for row in rows)
    with pytest.raises(InputError, match="add its heading"):
        load(saved(text))
    assert load(saved(text.replace("\n", "\tc\n", 1)), label="c").features[0].tolist() == [21, 40]


@pytest.mark.parametrize("last", ["no dose,4,1", "no dose: 2,4,1", "Di,,1"])
def test_a_whole_row_after_a_blank_line_is_no_note(saved, last):
    first = "n{}" if ":" in last else "{}0"
    rows = "".join(f"{first.format(n)},{n},{n % 2}\n" for n in range(1, 7))
    data = load(saved(f"dose,x,y\n{rows}\n{last}\n"), label="dose", reading=Reading(missing="mean"))
    assert data.labels[-1] == last.partition(",")[0]


def test_numbers_after_a_hash_can_name_rows(saved):
    rows = [[1, 5], [2, 6], [3, 7], [4, 9]]
    for name in "# {}", "#{}":
        lines = "".join(f"{name.format(x)},{x},{y}\n" for x, y in rows)
        assert load(saved(f"run,x,y\n{lines}"), columns=["x", "y"]).features.tolist() == rows
    assert len(load(saved("id,x,y\n1,0,0\n#2,10,1\n3,10,1"), columns=["x", "y"]).rows) == 3
    with pytest.raises(InputError, match="row 2"):
        load(saved("x,y\n1,2\n#Error,3\n4,5"))
    assert "from line 3" in load(saved("x,y\n1,2\n# 9,3\n4,5\n6,6\n7,1")).notices[0]


@pytest.mark.parametrize("times", [("07:30\t08:15", "22:30\t08:00"), ("31:05", "32:10")])
def test_columns_of_times_are_no_libsvm(saved, times):
    data = load(saved(f"72.5\t{times[0]}\n71.9\t{times[1]}\n"), columns=["1"])
    assert data.features.tolist() == [[72.5], [71.9]]


def test_libsvm_whose_values_look_like_minutes(saved):
    training = load(saved("1 1:10 2:15 3:20\n-1 1:11 2:30 3:12\n"))
    new = load_like(saved("1 1:10\n-1 3:12\n"), training)
    assert new.features.tolist() == [[10, 0, 0], [0, 0, 12]]


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_booleans_are_features(saved, form):
    pytest.importorskip("pyarrow")
    flags = np.random.default_rng(0).random((20, 15)) < 0.5
    frame = pd.DataFrame(flags).add_prefix("has_").assign(count=np.arange(20) % 7)
    data = load(saved(getattr(frame, f"to_{form}")(index=False)))
    assert np.array_equal(data.features, frame.to_numpy(float))


def test_booleans_with_no_header_keep_their_first_row(saved):
    assert load(saved("true,false\nfalse,false\n")).features.tolist() == [[1, 0], [0, 0]]


@pytest.mark.parametrize("index", [["station"], ["station", "depth"]])
def test_a_named_pandas_index_is_left_out_unless_it_is_asked_for(saved, index):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"station": [70, 12, 31], "depth": [0.5, 1, 2], "x": [1.5, 2.5, 4]})
    path = saved(frame.set_index(index)[["x"]].to_parquet())
    data = load(path)
    assert (data.columns, data.notices[0].endswith("(an index)")) == (("x",), True)
    assert load(path, columns=["station"]).features.tolist() == [[70], [12], [31]]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_libsvm(saved, line_end):
    data = load(saved("+1 1:0.5 3:1\n-1 1:0.2 2:-1 3:0.3\n".replace("\n", line_end)))
    assert data.features.tolist() == [[0.5, 0, 1], [0.2, -1, 0.3]]
    assert (data.label_column, data.labels.tolist()) == ("label", ["1", "-1"])


@pytest.mark.parametrize("zero_based", [True, False])
def test_libsvm_rows_to_predict_may_lack_the_first_and_last_features(saved, zero_based):
    def dumped(rows, targets):
        content = io.BytesIO()
        dump_svmlight_file(np.array(rows), targets, content, zero_based=zero_based, comment="Hi")
        return saved(content.getvalue())

    rows = [[0, 0, 0], [1.25, 0, 3], [0, 2, 0]]
    training = load(dumped(rows, [0.5, 1.5, 2.5]), expect="numbers")
    assert (training.features.tolist(), training.targets.tolist()) == (rows, [0.5, 1.5, 2.5])
    assert load_like(dumped([[0, 7, 0]], [1]), training).features.tolist() == [[0, 7, 0]]


def test_times_of_day_are_no_libsvm_and_bad_libsvm_is_named(saved):
    assert load(saved("1.5 12:30\n2.5 12:45\n")).features.tolist() == [[1.5], [2.5]]
    with pytest.raises(InputError, match=r"not valid libsvm text.*sorted"):
        load(saved("1 3:1 2:1\n2 1:1\n"))


@pytest.mark.parametrize(
    "rows",
    [
        "1,20240131,'a}b',{2}\n2,20240201,c\n",
        "{0 1,1 20240131,2 'a}b'},{2}\n{0 2,1 20240201,2 c}\n",
        "{0 1,1 20240131}, {0.5}\n{0 2,1 20240201,2 c}\n",
    ],
)
def test_arff_with_weights_dates_and_braces(saved, rows):
    header = (
        "@relation r\n@attribute x real\n@attribute t date \"yyyyMMdd\"\n@attribute k {'a}b',c}\n"
    )
    data = load(saved(f"{header}@data\n{rows}"), label="k")
    assert (data.features.tolist(), data.labels.tolist()) == ([[1], [2]], ["a}b", "c"])
    assert data.notices == (
        "ignored the weights of 1 row, so every row counts once",
        "left out 't' (dates)",
    )


def test_a_nested_key_may_not_repeat_a_plain_one(saved):
    with pytest.raises(InputError, match=r"the key 'a\.x' twice"):
        load(saved('[{"a.x": 1, "a": {"x": 100}}]'))


@pytest.mark.parametrize(
    ("usual", "late", "value", "other"),
    [
        ("12.5", "1,250", 1250, "comma"),
        ("12,5", "1.250", 1250, "point"),
        ("12", "1.250", 1.25, "comma"),
    ],
)
def test_a_doubtful_number_gets_a_notice_however_late_it_comes(saved, usual, late, value, other):
    path = saved("a;b\n" + f"{usual};1\n" * 1500 + f"{late};2\n")
    data = load(path)
    assert data.features[-1, 0] == value
    assert f"row 1501 (line 1502), column 'a': read '{late}' as {value}" in data.notices[0]
    chosen = load(path, reading=Reading(decimal=other, missing="drop"))
    assert chosen.features[-1, 0] == {1250: 1.25, 1.25: 1250}[value]
