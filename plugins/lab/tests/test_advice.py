"""The commands' advice removes the cause when it is followed."""

from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("always::qkcore.QkWarning")

PREDICT = "classify d.csv --label kind --predict d.csv"
GRID = "compare d.csv --label kind --preset none --shots exact --seeds 1"
# Each entry has a command, its advice, and the words to change in following that.
ADVICE = [
    (f"{PREDICT} --folds 2", "leave out --folds", ("--folds 2", "")),
    (f"{PREDICT} -k 2..3", "a single k", ("2..3", "2")),
    ("classify d.csv", "with --label", ("d.csv", "d.csv --label kind")),
    ("regress d.csv", "with --label", ("d.csv", "d.csv --label a")),
    ("classify d.csv --label a", "use `qk regress`", ("classify", "regress")),
    ("cluster d.csv --keep kind", "--out; give that too", ("kind", "kind --out o.csv")),
    ("cluster d.csv --out -", "--json prints", ("--out -", "--json")),
    ("cluster d.csv --out o.tex", "takes .csv", (".tex", ".csv")),
    ("cluster d.csv --out o --save o", "give each its own", ("--save o", "--save m")),
    ("cluster d.csv --algorithm dbscan --save o", "--out writes", ("--save", "--out")),
    ("cluster d.csv --algorithm k-nn", "k-medoids", ("k-nn", "k-medoids")),
    ("cluster d.csv --algorithm k-nn", "`qk classify`", ("cluster", "classify --label kind")),
    ("cluster d.csv --algorithm k-means:k=2 -k 3", "leave one out", ("-k 3", "")),
    ("cluster d.csv --shots 64 --total-shots 9000", "give only one", ("--shots 64", "")),
    ("cluster zero.csv -k 2 --scale unit", "choose another --scale", ("unit", "standard")),
    ("predict d.csv m.json", "--save wrote, and then DATA", ("d.csv m.json", "m.json d.csv")),
    (f"{GRID} --metric accuracy", "needs --task classify", ("--met", "--task classify --met")),
    (f"{GRID} --folds 2", "needs --task classify", ("--folds", "--task classify --folds")),
    (f"{GRID} --store .", "a new or empty folder", ("--store .", "--store new")),
    ("compare g.toml", "give it as --grid g.toml", ("g.toml", "--grid g.toml")),
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("line", "advice", "change"), ADVICE, ids=[each[0] for each in ADVICE])
def test_following_the_advice_works(qk, groups, line, advice, change):
    groups("d.csv")
    Path("zero.csv").write_text("a,b\n0,0\n1,2\n3,1\n")
    Path("g.toml").write_text('data = "d.csv"\npreset = "none"\nshots = "exact"\nseeds = 1\n')
    qk.ok("cluster d.csv --save m.json")
    refused = qk(line)
    assert refused.exit_code == 2
    assert advice in refused.stderr.splitlines()[-1]
    qk.ok(line.replace(*change))


@pytest.mark.parametrize("parts", ["", "--encoder angle --distance swap-test"])
def test_cells_are_suggested_only_where_they_work(qk, parts):
    if parts:
        pytest.importorskip("qk_swaptest")
    rows = np.random.default_rng(0).normal(size=(1000, 2))
    np.savetxt("d.csv", np.column_stack([rows, rows[:, 0] > 0]), delimiter=",")
    Path("new.csv").write_text("0.1,0.2\n")
    line = f"classify d.csv --label last --predict new.csv --seed 0 {parts}"
    suggested = "--cells auto" in qk.ok(line).stderr
    assert suggested == (qk(f"{line} --cells auto").exit_code == 0) == (not parts)
