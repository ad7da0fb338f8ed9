"""Time and peak memory of the commands on large files. It needs a POSIX system.

Run it as `bench_scale.py RELEASED_QK`, with the path of the last release's `qk` to compare with.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import best_times, conclude

QK = Path(sys.executable).with_name("qk")
# Both versions start from compiled modules, as installed ones do.
ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


def write(path, rows, features, labelled):
    rng = np.random.default_rng(0)
    centers = 2 * rng.normal(size=(10, features))
    classes = rng.integers(10, size=rows)
    table = centers[classes] + rng.normal(size=(rows, features))
    names = [f"x{i}" for i in range(features)] + ["class"] * labelled
    table = np.c_[table, classes] if labelled else table
    np.savetxt(path, table, "%.6g", ",", header=",".join(names), comments="")
    return path


def measure(qk, *arguments):
    """Seconds and peak GB of one command."""
    start = time.perf_counter()
    child = subprocess.Popen([qk, *arguments], stdout=subprocess.DEVNULL, env=ENVIRONMENT)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{qk} {arguments[0]} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e9


def start_up(released):
    ours, theirs = best_times(
        61, lambda: measure(QK, "--help"), lambda: measure(released, "--help")
    )
    yield f"qk --help ({ours * 1000:.0f} ms) / the release's", ours / theirs, "<=", 1


def clustering(folder, released):
    options = "-k", "10", "--max-iter", "3", "--tol", "0", "--seed", "0"
    few = write(folder / "few.csv", 100_000, 16, labelled=False)
    many = write(folder / "many.csv", 1_000_000, 16, labelled=False)
    small, _ = measure(QK, "cluster", few, *options)
    large, memory = measure(QK, "cluster", many, *options)
    before, memory_before = measure(released, "cluster", many, *options)
    work = f"cluster 1,000,000 rows ({large:.0f} s)"
    yield f"{work} / 100,000 rows ({small:.0f} s)", large / small, "<=", 12
    yield f"{work} / the release's ({before:.0f} s)", large / before, "<=", 1
    yield f"{work}: GB", memory, "<=", 2
    yield f"{work}: GB / the release's ({memory_before:.2f})", memory / memory_before, "<=", 1


def neighbours(known, new):
    return measure(QK, "classify", known, "--label", "class", "--predict", new, "--seed", "0")


def prediction(folder):
    known = write(folder / "known.csv", 20_000, 16, labelled=True)
    seconds, memory = neighbours(known, write(folder / "new.csv", 5000, 16, labelled=False))
    yield f"k-NN 20,000 × 5,000 ({seconds:.0f} s): GB", memory, "<=", 2


def cells(folder):
    """Without cells, a fold's 40,000 rows meet 100 queries and then 600, to scale up to 50,000."""
    table = write(folder / "table.csv", 50_000, 8, labelled=True)
    options = "--label", "class", "--folds", "5", "--cells", "auto", "--seed", "0"
    seconds, memory = measure(QK, "classify", table, *options)
    fold = write(folder / "fold.csv", 40_000, 8, labelled=True)
    queries = (write(folder / f"{count}.csv", count, 8, labelled=False) for count in (100, 600))
    fewer, more = (neighbours(fold, new)[0] for new in queries)
    without = fewer + (more - fewer) / 500 * (50_000 - 100)
    work = f"--cells auto, 50,000 rows ({seconds:.0f} s)"
    yield f"Without cells (scaled up, {without:,.0f} s) / {work}", without / seconds, ">=", 5
    yield f"{work}: GB", memory, "<=", 1


def main(released):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = [*start_up(released), *clustering(folder, released)]
        results += [*prediction(folder), *cells(folder)]
    conclude(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
