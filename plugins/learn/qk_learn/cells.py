"""k-NN in two stages: circuits choose a query's cell, then search it in a frame of its own."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from qk_learn.cell_index import CellIndex, lag
from qkcore import DistanceSource, Floats, InputError, Ints, Nearest, Pipeline, Shots

_ROUTING = 4  # one part in this many of a query's budget chooses its cell
_CLOSE_CALL = 0.85  # a cell that is expected to hold less of the neighbours gets a second look
_PROBE_SHARE = 0.5  # of a search's shots, for the second cell
_PROBE_SHOTS = 32  # for each of its rows; on fewer, a probe costs the search more than it finds
_DRAWS = 8


@frozen(eq=False)
class _Route:
    """For each query: its cell, the runner-up, and the share of its neighbours in the first."""

    first: Ints
    second: Ints
    covered: Floats


@frozen(eq=False)
class CellSearch:
    """Searches `rows` through their index. `search` is how one cell is searched."""

    pipeline: Pipeline
    index: CellIndex
    rows: Floats
    shots: Shots
    search: Callable[[Pipeline, Floats, Floats, int, Shots], Nearest]

    def budgets(self) -> tuple[Shots, Shots]:
        """A query's shots for choosing a cell and for searching; refused if too few."""
        if self.shots is None or self.shots == "exact":
            return self.shots, self.shots
        total = self.pipeline.budget(self.shots, 1) or 0
        by_pair = self.pipeline.distance.unit == "pair"
        cells = len(self.index.centers)
        routing = (cells > 1) * self._passes() * (cells if by_pair else 1)
        searching = max(map(len, self.index.held)) if by_pair else 1
        if total < routing + searching:
            raise InputError(
                f"{total} shots cannot measure {cells} cells and the largest one's rows once each; "
                f"give {routing + searching:,} or more"
            )
        routing = min(max(total // _ROUTING, routing), total - searching) if cells > 1 else 0
        return routing, total - routing

    def nearest(self, queries: Floats, k: int) -> Nearest:
        routing, searching = self.budgets()
        tell = self.pipeline.runner.tell_progress
        tell(0, len(queries))
        runner = self.pipeline.runner.without_progress()
        quiet = evolve(self, pipeline=self.pipeline.replace(runner=runner))
        route = quiet._route(queries, routing)
        probing = (route.covered < _CLOSE_CALL) & (route.second != route.first)
        main, probe = self._shared(searching, float(probing.mean()))
        found = quiet._search(queries, route.first, k, main, tell)
        covered = route.covered.copy()
        if probe != 0 and probing.any():
            more = quiet._search(queries[probing], route.second[probing], k, probe, None)
            _merge(found, more, probing)
            covered[probing] += (1 - covered[probing]) * self.index.coverage.second
        return Nearest(found.indices, found.squared, found.stderr, found.confidence * covered)

    def _passes(self) -> int:
        """One chooses among all cells. Another, if there are islands, chooses within one."""
        sizes = np.bincount(self.index.island)
        return 2 if len(sizes) > 1 and sizes.max() > 1 else 1

    def _route(self, queries: Floats, shots: Shots) -> _Route:
        cells = np.arange(len(self.index.centers))
        if len(cells) == 1:
            only = np.zeros(len(queries), dtype=np.int64)
            return _Route(only, only, np.ones(len(queries)))
        each = shots // self._passes() if isinstance(shots, int) else shots
        route = self._choose(queries, cells, each)
        island = self.index.island[route.first]
        for number in np.unique(island) if self._passes() == 2 else ():
            if len(within := cells[self.index.island == number]) > 1:
                at = island == number
                closer = self._choose(queries[at], within, each)
                route.first[at] = closer.first
                route.second[at] = closer.second
                route.covered[at] = closer.covered
        return route

    def _choose(self, queries: Floats, cells: Ints, shots: Shots) -> _Route:
        pipeline, parts = self.pipeline, []
        for source in pipeline.sources(queries, self.index.centers[cells], shots, 1, "distances"):
            first = pipeline.min_finder.find(source, 1, pipeline.runner.at("minimum"))
            others = np.clip(source.squared, *source.bounds())
            np.put_along_axis(others, first, np.inf, axis=1)
            second = others.argmin(axis=1)
            parts.append((cells[first[:, 0]], cells[second], self._covered(source, first)))
        return _Route(*map(np.concatenate, zip(*parts, strict=True)))

    def _covered(self, source: DistanceSource, first: Ints) -> Floats:
        """The share of each query's neighbours that its cell is expected to hold."""
        noise = np.random.default_rng(0).standard_normal((_DRAWS, *source.shape))
        draws = source.squared + noise * np.nan_to_num(source.stderr, posinf=0)
        lags = lag(np.sqrt(np.clip(abs(draws), *source.bounds())))
        margin = abs(lags[:, np.arange(len(first)), first[:, 0]])
        if_right = self.index.coverage.at(-margin).mean(axis=0)
        if_wrong = self.index.coverage.at(margin).mean(axis=0)
        return np.asarray(if_wrong + source.confidence(first) * (if_right - if_wrong))

    def _shared(self, shots: Shots, probing: float) -> tuple[Shots, Shots]:
        """The shots of a search and of a probe, if this share of the queries probe; 0 for none."""
        if not isinstance(shots, int):
            return shots, shots
        main = int(shots / (1 + _PROBE_SHARE * probing))
        probe = int(_PROBE_SHARE * main)
        worthwhile = probe >= _PROBE_SHOTS * max(map(len, self.index.held))
        return (main, probe) if worthwhile else (shots, 0)

    def _search(
        self,
        queries: Floats,
        cells: Ints,
        k: int,
        shots: Shots,
        report: Callable[[int, int], None] | None,
    ) -> Nearest:
        shape = len(queries), k
        found = Nearest(np.empty(shape, np.int64), np.empty(shape), np.empty(shape))
        for cell in np.unique(cells):
            at, held = cells == cell, self.index.held[cell]
            part = self.search(self.pipeline, queries[at], self.rows[held], k, shots)
            _store(
                found, at, Nearest(held[part.indices], part.squared, part.stderr, part.confidence)
            )
            if report:
                report(int(np.count_nonzero(cells <= cell)), len(queries))
        return found


class LongestCellSearch(CellSearch):
    """For dry runs: every query chooses, searches and probes, in the most and largest cells."""

    def nearest(self, queries: Floats, k: int) -> Nearest:
        routing, searching = self.budgets()
        cells = len(self.index.centers)
        largest = self.rows[max(self.index.held, key=len)]
        budgets = [searching]
        if cells > 1:
            each = routing // self._passes() if isinstance(routing, int) else routing
            for groups in [1, self.index.island.max() + 1][: self._passes()]:
                for part in np.array_split(queries, min(groups, len(queries))):
                    self._choose(part, np.arange(cells), each)
            if self._shared(searching, 0)[1] != 0:
                budgets = [searching] * 2
                if isinstance(searching, int):
                    probe = int(searching * _PROBE_SHARE / (1 + _PROBE_SHARE))
                    budgets = [searching - probe, probe]
        for shots in budgets:
            for part in np.array_split(queries, min(cells, len(queries))):
                self.search(self.pipeline, part, largest, k, shots)
        zeros = np.zeros((len(queries), k))
        return Nearest(zeros.astype(np.int64), zeros, zeros)


def _store(found: Nearest, at: np.ndarray, part: Nearest) -> None:
    found.indices[at] = part.indices
    found.squared[at] = part.squared
    found.stderr[at] = part.stderr
    found.confidence[at] = part.confidence


def _merge(found: Nearest, more: Nearest, at: np.ndarray) -> None:
    """Keep, in the rows `at`, the nearest of both searches. The first's estimate is the better."""
    k = more.indices.shape[1]
    repeated = (more.indices[:, :, None] == found.indices[at][:, None]).any(axis=2)
    indices = np.c_[found.indices[at], more.indices]
    squared = np.c_[found.squared[at], np.where(repeated, np.inf, more.squared)]
    stderr = np.c_[found.stderr[at], more.stderr]
    best = np.arange(len(indices))[:, None], np.lexsort((indices, squared))[:, :k]
    confidence = np.where(best[1] < k, found.confidence[at, None], more.confidence[:, None])
    _store(found, at, Nearest(indices[best], squared[best], stderr[best], confidence.mean(axis=1)))
