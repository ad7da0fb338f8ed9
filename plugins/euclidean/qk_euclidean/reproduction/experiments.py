"""Cross-validations of the methods, summarised beside the published figures."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import define, field
from scipy import stats

from qk_euclidean.reproduction.data import FOLDS, Fold, Results
from qk_euclidean.reproduction.methods import Method
from qk_euclidean.reproduction.published import KS, METRICS, SETS
from qk_euclidean.reproduction.sections import Comparison, Section
from qk_lab import Figure, track
from qkcore import Cost, Executor, Floats


@define
class Study:
    sets: Mapping[str, Sequence[Fold]]
    ks: Sequence[int]
    results: Results
    cost: Cost = field(init=False, default=Cost())
    _scores: dict[Method, Floats] = field(init=False, factory=dict)
    """By run, data set, fold, k and metric."""

    def run(self, sections: Sequence[Section], executor: Executor, seed: int, runs: int) -> None:
        """Cross-validate every method that the sections need, once each."""
        needed = [method for section in sections for method in section.methods]
        for section in sections:
            for comparison in section.comparisons:
                needed += [comparison.first, comparison.second]
        for method in needed:
            repeats = runs if method.random else 1
            shape = repeats, len(self.sets), FOLDS, len(self.ks), len(METRICS)
            self._scores[method] = np.empty(shape)
        jobs = [
            (method, cell)
            for method, scores in self._scores.items()
            for cell in np.ndindex(scores.shape[:3])
        ]
        names = list(self.sets)
        for method, (run, place, fold) in track(jobs, "Zardini et al."):
            # Keyed by neither the method nor the other sets: `avg` and `diff` then read the same
            # counts, as in the paper, and a data set scores the same when it is run alone.
            key = [seed, run, zlib.crc32(ascii(names[place]).encode()), fold]
            stream = int(np.random.SeedSequence(key).generate_state(1)[0])
            scores, cost = method.score(self.sets[names[place]][fold], self.ks, executor, stream)
            self._scores[method][run, place, fold] = scores
            self.cost += cost

    def report(self, section: Section) -> dict[str, list[dict[str, Any]]]:
        tests = [self._test(c) for c in section.comparisons if c.k is None or c.k in self.ks]
        return {"scores": [row for m in section.methods for row in self._rows(m)], "tests": tests}

    def _rows(self, method: Method) -> Iterator[dict[str, Any]]:
        """Figures over all sets and for each, over all k and for each. None stands for all."""
        for name in (None, *self.sets):
            for k in (None, *self.ks):
                sets, ks = [name] if name else list(self.sets), [k] if k else self.ks
                scores = self._scores[method][:, np.isin(list(self.sets), sets)]
                by_run = scores[:, :, :, np.isin(self.ks, ks)].mean(axis=(1, 2, 3))
                stated = self.results.mean(method.key, sets, ks)
                row: dict[str, Any] = {"method": method.name, "data": name, "k": k}
                for metric, values in zip(METRICS, by_run.T, strict=True):
                    figure = Figure(values, stated.get(metric), ".4f")
                    row[metric] = None if np.isnan(values).any() else figure
                yield row

    def _test(self, comparison: Comparison) -> dict[str, Any]:
        ks = [comparison.k] if comparison.k else self.ks
        first, second = (
            self._scores[method].mean(axis=0)[..., METRICS.index(comparison.metric)]
            for method in (comparison.first, comparison.second)
        )
        # Rounded, so that equal scores summed in different orders count as ties.
        differences = (first - second)[..., np.isin(self.ks, ks)].ravel().round(12)
        wilcoxon = stats.wilcoxon(differences).pvalue if differences.any() else 1.0
        t_test = stats.ttest_1samp(differences, 0).pvalue if np.ptp(differences) else None
        as_published = set(self.sets) == SETS and (comparison.k or tuple(self.ks) == KS)
        stated = (comparison.wilcoxon, comparison.t_test) if as_published else (None, None)
        return {
            "first": comparison.first.name,
            "second": comparison.second.name,
            "metric": comparison.metric,
            "k": comparison.k,
            "difference": differences.mean(),
            "wilcoxon": {"p": wilcoxon, "published": stated[0]},
            "t_test": {"p": t_test, "published": stated[1]},
        }
