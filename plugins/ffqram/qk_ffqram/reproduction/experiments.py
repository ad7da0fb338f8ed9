"""What each of the paper's tables and figures runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from attrs import field, frozen

from qk_ffqram.reproduction import published
from qk_ffqram.reproduction.runs import (
    DEFAULTS,
    K_MEANS,
    Algorithm,
    Bench,
    Problem,
    circuit_size,
    delta_k_means,
    quantum,
)
from qk_lab import Figure

_LAYOUTS = ("pair", "row", "block")
_GENERATED = tuple(published.BLOCKS)
_REAL = ("iris", "wine")
_STYLES = {"iterations": ".1f"} | dict.fromkeys(published.SIZES, ".0f")


@frozen(eq=False)
class Line:
    """A row of a table. `measure` takes a seed; a `fixed` result does not depend on it."""

    data: str
    method: str
    measure: Callable[[int], Mapping[str, float]]
    published: Mapping[str, float | None] = field(factory=dict)
    fixed: bool = False

    def figures(self, seeds: Sequence[int]) -> dict[str, Figure]:
        """Each score over these starts."""
        runs = [self.measure(seed) for seed in (seeds[:1] if self.fixed else seeds)]
        return {
            name: Figure(
                [run[name] for run in runs], self.published.get(name), _STYLES.get(name, ".2f")
            )
            for name in runs[0]
        }


@frozen
class Plan:
    """The lines of each part, for the chosen data sets."""

    bench: Bench
    sets: Sequence[str]
    with_delta: bool

    def lines(self, part: str) -> list[Line]:
        lines = {
            "table1": self._comparison(_GENERATED, ["pair"]),
            "table2": self._comparison(_GENERATED, ["row"]),
            "table3": self._blocks(),
            "table4": self._confusion(),
            "table5": self._comparison(_REAL, _LAYOUTS),
            "table6": self._sizes(),
            "elbow": self._elbow(),
            "postselection": self._postselection(),
        }[part]
        return [line for line in lines if not self.sets or line.data in self.sets]

    def _scored(self, problem: Problem, algorithm: Algorithm, row: published.Row = ()) -> Line:
        measure = partial(self.bench.scores, problem, algorithm)
        return Line(problem.data, algorithm.name, measure, _named(published.SCORES, row))

    def _comparison(self, sets: Sequence[str], layouts: Sequence[str]) -> Iterator[Line]:
        for problem in map(Problem, sets):
            for layout in layouts:
                row, delta, delta_row = published.QUANTUM[problem.data, layout]
                yield self._scored(problem, quantum(layout), row)
                if self.with_delta:
                    yield self._scored(problem, delta_k_means(delta), delta_row)
            yield self._scored(problem, K_MEANS, published.K_MEANS[problem.data])
            yield self._scored(problem, DEFAULTS)

    def _blocks(self) -> Iterator[Line]:
        for data, rows in published.BLOCKS.items():
            problem = Problem(data, sampled=True)
            for m1, row in rows.items():
                yield self._scored(problem, quantum("block", m1), row)
            yield self._scored(problem, DEFAULTS)

    def _confusion(self) -> Iterator[Line]:
        for layout, row in [*published.CONFUSION.items(), (None, ())]:
            algorithm = quantum(layout) if layout else DEFAULTS
            measure = partial(self.bench.confusion, Problem("blobs", layout == "block"), algorithm)
            yield Line("blobs", algorithm.name, measure, _named(published.PAIRS, row))

    def _sizes(self) -> Iterator[Line]:
        for (layout, lowering), row in published.CIRCUITS.items():
            name = f"{quantum(layout).name}, {lowering}"
            measure = partial(circuit_size, layout, lowering)
            yield Line("iris", name, measure, _named(published.SIZES, row), fixed=True)

    def _elbow(self) -> Iterator[Line]:
        for algorithm in (*map(quantum, _LAYOUTS), K_MEANS, DEFAULTS):
            yield Line("iris", algorithm.name, partial(self._sse_by_k, algorithm))

    def _sse_by_k(self, algorithm: Algorithm, seed: int) -> dict[str, float]:
        problems = (Problem("iris", k=k) for k in range(2, 9))
        return {f"k={p.k}": self.bench.sse(p, algorithm, seed) for p in problems}

    def _postselection(self) -> Iterator[Line]:
        for records in (2, 3, 4, 5, 6, 7, 8, 9, 12, 16, 17, 24, 32, 33, 48, 64):
            # The paper states a value only where no address is empty: 2⁻ⁿ, with n = 2 here.
            stated = {"k=2": 25.0} if records.bit_count() == 1 else {}
            yield Line("random", f"qM:k, M={records}", partial(self._kept_by_k, records), stated)

    def _kept_by_k(self, records: int, seed: int) -> dict[str, float]:
        return {f"k={k}": self.bench.postselection(records, k, seed) for k in (2, 3)}


def _named(names: Sequence[str], row: published.Row) -> dict[str, float | None]:
    return dict(zip(names, row, strict=True)) if row else {}
