"""The pages and plots that the commands write."""

import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

AWKWARD = ("<script>", "=1+1", "$x$", "_a&b", r"$\frac$", "{{ 7*7 }}")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())


def svg_texts(path):
    return [text.text for text in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "titles"),
    [
        ("cluster iris", ["Clusters and centroids", "Convergence", "Classes and clusters"]),
        ("cluster iris -k 2..4", ["Elbow", "Silhouette", "Clusters for k = 2"]),
        ("classify iris", ["Predicted classes", "Confusion matrix"]),
    ],
)
def test_a_report_changes_nothing_and_runs_nothing(qk, executed, line, titles):
    line += " --shots 300 --seed 5"
    plain, calls = qk.json(line), executed.copy()
    executed.clear()
    assert qk.json(f"{line} --report r.html") == plain
    assert executed == calls
    page = Page("r.html")
    expected = {*titles, "Where the shots went", f"{plain['cost']['circuits']:,}", f"qk {line}"}
    assert expected <= set(page.texts)

    assert not {"script", "img", "image", "iframe", "object"} & set(page.tags)
    assert "://" not in Path("r.html").read_text("utf-8")
    ids = [value for name, value in page.attributes if name == "id"]
    links = {value for name, value in page.attributes if name in ("href", "src")}
    assert len(ids) == len(set(ids))
    assert links <= {"data:,", *(f"#{each}" for each in ids)}


def test_names_and_labels_stay_text(qk, groups):
    groups("<i>$n$.csv", ("<b>$u$", "\x1b\uffff"), AWKWARD, each=5, label="</text>")
    qk.ok("classify '<i>$n$.csv' --label '</text>' --seed 0 --report r.html --plot p.svg")
    page = Page("r.html")
    assert not {"script", "b", "i"} & set(page.tags)
    # Each class is in the legend and on both axes; the page also has its scores.
    for texts, times in (page.texts, 4), (svg_texts("p.svg"), 3):
        assert {"<b>$u$", r"\x1b\uffff", "true </text>", "Quantum k-NN on <i>$n$.csv"} <= set(texts)
        assert [texts.count(name) for name in AWKWARD] == [times] * len(AWKWARD)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["p.PNG", "p.svg"])
def test_a_plot_repeats_whatever_the_users_matplotlib_settings(qk, name):
    line = f"cluster blobs3 -k 1..2 --shots exact --seed 0 --plot {name}"
    qk.ok(line)
    first = Path(name).read_bytes()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.dpi": 20}):
        qk.ok(line)
    assert Path(name).read_bytes() == first
    assert first.startswith(b"<?xml" if name == "p.svg" else b"\x89PNG")


def test_a_png_says_once_which_characters_it_cannot_draw(qk, groups):
    groups(columns=("身長", "b"))
    result = qk.ok("cluster data.csv --columns 1,2 --shots exact --plot p.png")
    assert result.stderr == "warning: the plot's font lacks 身 長; an .svg plot can show them\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "line"),
    [
        ({"columns": ["a"]}, "cluster data.csv -k 1 --label kind --distance classical"),
        (
            {"columns": list("abc"), "classes": ["x"], "each": 1},
            "cluster data.csv -k 1 --label kind",
        ),
        (
            {
                "columns": [f"f{n}" for n in range(64)],
                "classes": [f"c{n}" for n in range(45)],
                "each": 4,
            },
            "classify data.csv --label kind -k 1 --folds 2 --shots 90",
        ),
    ],
)
def test_extreme_shapes_draw_without_a_warning(qk, groups, table, line):
    groups(**table)
    said = qk.ok(f"{line} --seed 0 --report r.html").stderr.splitlines()
    assert all("mostly guesses" in message for message in said)  # of the shots, not the drawing
    assert Page("r.html").tags.count("svg") >= 4
    assert not re.search(r"\bnan\b", Path("r.html").read_text("utf-8"))


def test_new_rows_without_labels_are_set_against_the_classical_result(qk, groups):
    groups(columns=list("abc"))
    Path("new.csv").write_text("a,b,c\n100.5,99.5,100.5\n")
    qk.ok("classify data.csv --label kind --predict new.csv --seed 0 --report r.html")
    assert {"classical prediction", "1 of 1 row as the classical run has them"} <= {
        *Page("r.html").texts
    }


@pytest.mark.slow
def test_many_rows_are_sampled_and_the_page_says_so(qk, groups):
    groups(each=7000)
    qk.ok("cluster data.csv --seed 0 --max-iter 2 --report r.html")
    text = " ".join(Page("r.html").texts)
    assert "A sample of 2,000 rows is drawn" in text
    assert re.search(r"200 of (126|189),000 pairs", text)  # three centroids, in each assignment
    assert "a sample of 4,000 rows" in text
    assert Path("r.html").stat().st_size < 400_000
