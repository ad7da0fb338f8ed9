"""What the benchmarks share: taking times in turns, and a table of ratios against targets."""

import sys
import time

import numpy as np

from qk_lab import print_table


def best_times(rounds, *jobs):
    """The least time of each job, run in turns so that all meet the same machine."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[turn, job] = time.perf_counter() - start
    return times.min(axis=0)


def conclude(results):
    """Print each (name, value, "<=" or ">=", target), and exit with 1 if any is missed."""
    table = []
    for name, value, sign, target in results:
        met = value <= target if sign == "<=" else value >= target
        table.append([name, f"{value:.2f}", f"{sign} {target}", "met" if met else "MISSED"])
    print_table(["", "measured", "target", ""], table)
    sys.exit(any(row[-1] == "MISSED" for row in table))
