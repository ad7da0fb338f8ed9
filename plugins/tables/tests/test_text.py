"""Delimited text, in the many ways that people save it."""

import csv
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qk_tables import Reading, load
from qkcore import InputError

CLEAN = "länge,mass,class\n5.1,1200.5,a\n-4.25,980,größe\n6,3100.25,a\n0.5,15,größe\n"
FEATURES = [[5.1, 1200.5], [-4.25, 980], [6, 3100.25], [0.5, 15]]
LABELS = ["a", "größe", "a", "größe"]
HEADER, *ROWS = CLEAN.splitlines()
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, label=None, columns=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(str(path), label=label, columns=columns, reading=Reading(**options))

    return read


def indexed(heading, start=0):
    return "\n".join([heading + HEADER, *(f"{i},{row}" for i, row in enumerate(ROWS, start))])


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "doubled tabs": CLEAN.replace(",", "\t").replace("\t9", "\t\t9").replace("\t15", "\t\t\t15"),
    "doubled tabs below the header": "\n".join(
        [HEADER.replace(",", "\t"), *(row.replace(",", "\t\t") for row in ROWS)]
    ),
    "spaces, then a tab": "".join(
        line.replace(",", "   ", 1).replace(",", '\t"') + '"\n' for line in CLEAN.splitlines()
    ),
    "spaces here and tabs there": CLEAN.replace(",", " ", 3).replace(",", "\t"),
    "stray spaces": CLEAN.replace(",", " , "),
    "decimal commas": CONTINENTAL,
    "decimal commas and spaces": CONTINENTAL.replace(";", " "),
    "quoted decimal commas": '"'
    + CONTINENTAL.strip().replace(";", '","').replace("\n", '"\n"')
    + '"',
    "thousands points": CONTINENTAL.replace("1200", "1.200").replace("3100", "3.100"),
    "thousands spaces": CONTINENTAL.replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "mixed encodings": CLEAN.encode().replace("ö".encode(), b"\xf6", 1),
    "decomposed accent": CLEAN.replace("ö", "o\u0308", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "title": "Survey of spring\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "export details": "Exported:,2024-01-31\nRows:,4\n\n" + CLEAN,
    "group names": "size,size,kind\n" + CLEAN,
    "units": "\n".join([HEADER, "cm,(g),", *ROWS]),
    "excel hint": "sep=;\n" + CONTINENTAL,
    "code fence": f"```csv\n{CLEAN}```\n",
    "savetxt header": "# " + CLEAN.replace(",", " "),
    "totals": CLEAN + "7.35,5295.75,Total\n",
    "pandas index": indexed(","),
    "pandas index read back": indexed("Unnamed: 0,"),
    "r row names": indexed("", 1),
    "id": indexed("PassengerId,", 700),
    "row number": indexed("No.,", 1),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_variant_gives_the_clean_result(read, content):
    data = read(content, label=" CLASS")
    assert data.features.tolist() == FEATURES
    assert data.columns == ("länge", "mass")
    assert data.labels.tolist() == LABELS
    assert data.rows.tolist() == [1, 2, 3, 4]


def test_only_what_was_assumed_gets_a_notice(read):
    assert read(CLEAN, "class").notices == ()
    for name, word in [
        ("title", "Survey"),
        ("cp1252", "1252"),
        ("totals", "row 5"),
        ("id", "index"),
    ]:
        (notice,) = read(SAME[name], "class").notices
        assert word in notice


def test_headerless_file_with_text_labels_keeps_its_first_row(read):
    data = read("\n".join(ROWS), label="3")
    assert data.features.tolist() == FEATURES
    assert data.labels.tolist() == LABELS
    assert (*data.columns, data.label_column) == ("column 1", "column 2", "column 3")


@pytest.mark.parametrize(
    ("content", "label", "columns"),
    [
        ("0,1\n0.5,1.5\n2.5,3.0", None, ("0", "1")),
        (",0,1\n0,5,7\n1,3,2", None, ("0", "1")),
        ("name,2019,2020\nA,5,7\nB,3,2", None, ("2019", "2020")),
        ("412,455,grade\n5,7,a\n3,2,b", "grade", ("412", "455")),
        ("Title,,\nx,m,s\n1,2,3\n4,5,7", None, ("x", "m", "s")),
        ("sepal length\n1.5\n2.5", None, ("sepal length",)),
        ("1,2,3\n4,5,6", None, ("column 1", "column 2", "column 3")),
        ("x,x\n1,2\n3,5", None, ("x", "x (2)")),
    ],
)
def test_unusual_headers(read, content, label, columns):
    data = read(content, label)
    assert data.columns == columns
    assert len(data.features) == 2


@pytest.mark.parametrize(
    ("content", "option", "firsts"),
    [
        ("a;b\n1.234;2\n5.678;3", "decimal", {"point": [1.234, 2], "comma": [1234, 2]}),
        ('a,b\n"1,234",2\n"5,678",3', "decimal", {"point": [1234, 2], "comma": [1.234, 2]}),
        ("x\n1,5\n2,5", "decimal", {"comma": [1.5], "point": [1, 5]}),
        (
            "400,410,420\n.5,.2,.1\n.3,.1,.9",
            "header",
            {1: [0.5, 0.2, 0.1], "none": [400, 410, 420]},
        ),
        ("Survey, March\nx,y\n1,2\n3,4\n5,6", "header", {2: [1, 2]}),
    ],
)
def test_ambiguous_file_asks_for_the_option_that_settles_it(read, content, option, firsts):
    with pytest.raises(InputError, match=f"--{option}"):
        read(content)
    for value, first in firsts.items():
        assert read(content, **{option: value}).features[0].tolist() == first


def test_other_columns_settle_a_doubtful_number_with_a_notice(read):
    data = read("a;b\n1.234;2,5\n5.678;3")
    assert data.features.tolist() == [[1234, 2.5], [5678, 3]]
    assert "read '1.234' as 1234" in data.notices[0]


@pytest.mark.parametrize("content", ["x\ty\tz\n1\t\t3\n4\t5\t6", "1\t\t3\n4\t\t6\n7\t8\t"])
def test_two_tabs_around_a_missing_value_stay_two(read, content):
    with pytest.raises(InputError, match=r"row 1.*the value is missing"):
        read(content)


def test_spaces_inside_the_cells_between_tabs_split_nothing(read):
    data = read("x\tplace\tclass\n1 200\t3 4\ta b\n1 300\t5 6\tc d", "class", columns=["x"])
    assert (data.features.tolist(), data.labels.tolist()) == ([[1200], [1300]], ["a b", "c d"])


def test_a_doubled_tab_deep_in_a_file_names_the_option_that_reads_it(read):
    content = "x\ty\n" + "1\t2\n" * 1500 + "3\t\t4\n"
    with pytest.raises(InputError, match=r"row 1501.*--delimiter tabs"):
        read(content)
    assert read(content, delimiter="tabs").features[-2:].tolist() == [[1, 2], [3, 4]]


def test_named_encoding(read):
    content = "длина,class\n1,да\n2,нет".encode("cp1251")
    assert read(content, "class", encoding="cp1251").labels.tolist() == ["да", "нет"]
    with pytest.raises(InputError, match="not valid utf-8"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize(
    "bad", ["", "NaN", "inf", "1e999", "n/a", "abc", "1_0", "5 cm", "10²", "1.2.3"]
)
@pytest.mark.parametrize("row", [1, 3])
def test_bad_cell_is_named_and_never_hides_its_column(read, bad, row):
    cells = ["1.5", "2.5", "3.5"]
    cells[row - 1] = bad
    with pytest.raises(InputError, match=rf"table\.csv: row {row} \(line {row + 1}\), column 'y'"):
        read("x,y\n" + "".join(f"7,{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (" \n\n", "it is empty"),
        ("x,y\n", "no data rows"),
        ("x,y\na,b\nc,d", "no numeric columns"),
        ("x,y\n1,2\n3\n4,5", r"row 2 \(line 3\) has 1 cell .* column 'y'"),
        ("x,y\n1,2\n3,4,5\n4,5", r"row 2 \(line 3\) has 3 cells .* column 3"),
        ("1,2,3\n4,5", "row 2 .* has 2 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5", "row 1 .* has 4 cells"),
        ("5.1,abc\n1,2\n3,4", "row 1, column 'column 2'"),
        ("x,y\n1,nan\n2,nan", "row 1 .* column 'y'"),
        ("x,y\n1,10%\n2,20%", "row 1 .* column 'y'"),
        ("x,y\n1,2\n" + "3,low\n" * 3, "row 2 .* column 'y'"),
        ("a;b\n1,5;2\n2.5;3\n3,5;1", "row 2 .* column 'a'.* decimal mark"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z\n', "line 2: a quote"),
        ('a,b,c\n1,2,"x\n3,4,"y"\n5,6,z\n', "line 2: a quote"),
        (b"\x1f\x8b\x08\x00", "cannot be unpacked"),
        (bytes(range(256)), "not a table"),
        ('{"x": [1, 2]}', "JSON"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_terminal_escapes_never_reach_a_message(read):
    with pytest.raises(InputError) as caught:
        read('x,"\x1b[2J\ny"\n1,2\n3,4\n5,\x1b[31m\n' + "6,7\n" * 20)
    assert str(caught.value).isprintable()


@pytest.fixture(scope="module")
def long_table():
    """Long enough for several stretches after the opening rows."""
    features = np.random.default_rng(0).normal(size=(40_000, 3))
    return features, [
        f"{x!r},c{i % 3},{y!r},{z!r}" for i, (x, y, z) in enumerate(features.tolist())
    ]


@pytest.mark.slow
@pytest.mark.parametrize("delimiter", [",", " ", ";"])
def test_long_file_is_read_exactly(read, long_table, delimiter):
    features, rows = long_table
    text = "\n".join(["x,class,y,z", *rows]).replace(",", delimiter)
    data = read(text.replace(".", ",") if delimiter == ";" else text, "class")
    assert np.array_equal(data.features, features)
    assert data.labels.tolist() == [f"c{i % 3}" for i in range(len(rows))]


@pytest.mark.slow
@pytest.mark.parametrize("row", ["1,a,nan,2", "1,a,1_0,2", "1,a,,2", "1,a,2", "1,a,2,3,4"])
def test_fault_deep_in_a_long_file_is_placed(read, long_table, row):
    rows = long_table[1]
    with pytest.raises(InputError, match=r"row 30001 \(line 30003\)"):
        read(
            "\n".join(["x,class,y,z", *rows[:9], "", *rows[9:30_000], row, *rows[30_000:]]), "class"
        )


def test_column_that_turns_numeric_late_is_not_taken_for_text(read):
    with pytest.raises(InputError, match=r"row 1 .* column 'y'"):
        read("x,y\n" + "1,undetected\n" * 1500 + "2,0.5\n" * 1500)


def test_quoted_line_breaks_may_cross_stretches(read):
    data = read("x,class\n" + f'1,"{"a" * 300}\n2,b"\n' * 8000, "class")
    assert data.features.tolist() == [[1]] * 8000


@pytest.mark.parametrize("label", ["k\n;\nk", "a;5;b", "a|5|b", "a\t5\tb", "a\n1;2\n3;4\nb"])
def test_separators_inside_quoted_cells_do_not_choose_the_delimiter(read, label):
    data = read("x,y,class\n" + f'1.5,2,"{label}"\n' * 3, "class")
    assert data.features.tolist() == [[1.5, 2]] * 3
    assert data.labels.tolist() == [label] * 3


@settings(
    derandomize=True,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.integers(-(10**9), 10**9),
            st.text('ab ,;"\n=', max_size=5).map("k{}k".format),
        ),
        min_size=1,
        max_size=8,
    ),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes_comes_back(read, rows, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("x", "y", "class"), *rows])
    data = read(text.getvalue().encode(encoding), "class", decimal="point")
    assert data.features.tolist() == [[x, y] for x, y, _ in rows]
    assert data.labels.tolist() == [label for *_, label in rows]
