"""An algorithm on a data set: what every task shares, from its key to its range of k."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab.runs.algorithms import OPTIONAL_PARTS, with_options
from qk_lab.runs.forecast import Bounds
from qk_lab.runs.identity import Identity
from qk_lab.runs.legacy import released_identity
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale, check_scalable, transformer
from qk_learn import Algorithm
from qk_tables import Dataset
from qkcore import Cost, Floats, GuessWarning, InputError, options_of

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator


@attrs.frozen(eq=False)
class Fitted:
    """All that predicts new rows: `model` takes what `transformer` gives.

    A classifier predicts places in `classes`.
    """

    transformer: Any
    model: "QuantumEstimator"
    classes: NDArray[np.str_] | None = None


@attrs.frozen(eq=False, kw_only=True)
class Result:
    """A finished run, and its JSON `document`. For a range of k, that of the best k.

    `values`, `classical` and `confidence` have an entry for each row of `study.asked`: its result
    from circuits, its result from the twin, and the confidence if the algorithm gives one.
    `model` is the fitted estimator; of several folds, the first.
    """

    study: "Study"
    values: NDArray[Any]
    classical: NDArray[Any]
    confidence: Floats | None
    model: "QuantumEstimator"
    fitted: Fitted | None
    cost: Cost
    document: dict[str, Any]


@attrs.frozen(eq=False, kw_only=True)
class Study(ABC):
    """What to run, apart from its `Parts`. With `ks`, the algorithm runs for each k in turn."""

    usual_scale: ClassVar[Scale]
    criterion: ClassVar[str]
    """The score by which a range of k chooses its best."""

    data: Dataset
    algorithm: Algorithm
    scale: Scale | None = None
    pca: int | None = None
    ks: range | None = None

    @property
    def asked(self) -> Dataset:
        """The rows that get results."""
        return self.data

    @property
    def k(self) -> int | None:
        k: int | None = options_of(self.algorithm).get("k")
        return k

    def notices(self) -> list[str]:
        """What the user should know of this request, one line each."""
        return []

    def suggestions(self, parts: Parts) -> list[str]:
        """What the user might change before a run with these parts, one line each."""
        return []

    def advice(self, outcome: Result) -> list[str]:
        """What the user might try next, one line each."""
        return []

    def scaling(self, parts: Parts) -> Scale:
        usual = self.algorithm.defaults.get("scale", self.usual_scale)
        return self.scale or parts.pipeline().settings.get("scale", usual)

    def transformer(self, parts: Parts) -> Any:
        """An unfitted transformer from the file's features to the rows that the algorithm sees."""
        return transformer(self.scaling(parts), self.pca)

    def model(self, parts: Parts) -> "QuantumEstimator":
        model = self.algorithm.limited_estimator()
        taken = model.get_params(deep=False)
        given = {name: it for name, it in parts.arguments().items() if it is not None}
        model.set_params(**{name: it for name, it in given.items() if name in taken})
        model.listeners = parts.listeners
        return model

    def check(self, parts: Parts) -> None:
        """Refuse now what would otherwise be refused after some circuits were paid for."""
        self.check_sizes()
        if parts.shots is not None and options_of(self.algorithm).get("total_shots") is not None:
            raise InputError("--total-shots takes the place of --shots; give only one")
        check_scalable(self.data, self.scaling(parts))
        for study in self._each_k():
            parts.pipeline().budget(parts.shots, study.references())

    def check_sizes(self) -> None:
        rows, what = self._fewest_rows()
        if self.k is not None and not 1 <= self.k <= rows:
            raise InputError(f"k must be from 1 to the number of {what}, {rows:,}, not {self.k}")
        features = self.data.features.shape[1]
        if self.pca is not None and self.pca > min(rows, features):
            limit = f"features, {features:,}" if features <= rows else f"{what}, {rows:,}"
            raise InputError(f"--pca must be at most the number of {limit}, not {self.pca}")

    def identity(self) -> Identity:
        """What tells this run from others, for an executor's journal."""
        settings: dict[str, Any] = {
            "features": self.data.features,
            "algorithm": self.algorithm,
            "scale": self.scale,
            "pca": self.pca,
            "ks": self.ks,
        }
        settings |= self._more_settings()
        return Identity(self.algorithm.task, settings, released_identity(settings))

    def forecast(self, parts: Parts) -> Bounds:
        """Upper bounds on the run, with nothing executed."""
        self.check(parts)
        parts = attrs.evolve(parts, executor=parts.pipeline().executor)
        return reduce(add, (study._bounds(parts) for study in self._each_k()))

    def run(self, parts: Parts) -> Result:
        """Run it. `parts` come from `complete_parts`, then `Parts.session`."""
        self.check(parts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GuessWarning)  # of each fold, or each k
            result = self._run(parts) if self.ks is None else self._sweep(parts)
        if result.confidence is not None:
            result.model.warn_of_guesses(result.confidence)
        return result

    @abstractmethod
    def references(self) -> int:
        """The most references that share one query's shots."""

    def _each_k(self) -> list[Self]:
        if self.ks is None:
            return [self]
        algorithms = (with_options(self.algorithm, k=k) for k in self.ks)
        return [attrs.evolve(self, algorithm=algorithm, ks=None) for algorithm in algorithms]

    def _sweep(self, parts: Parts) -> Result:
        """Each run is the one that its k alone gives with the same seed. Only the best is kept."""
        best: Result | None = None
        runs = []
        cost = Cost()
        for study in self._each_k():
            result = study._run(parts)
            runs.append({"k": study.k} | self._sweep_entry(result.document))
            cost += result.cost
            if best is None or self._merit(result) > self._merit(best):
                best = result
        assert best is not None
        found = {"cost": attrs.asdict(cost), "k": best.study.k, **self._sweep_keys(runs)}
        return attrs.evolve(best, cost=cost, document=best.document | found)

    def _merit(self, result: Result) -> float:
        score = result.document[self.criterion]
        return -np.inf if score is None else float(score)

    def _sweep_keys(self, runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        return {"sweep": runs}

    def _document(
        self, parts: Parts, model: "QuantumEstimator", cost: Cost, confidence: Floats | None
    ) -> dict[str, Any]:
        """The keys that every task's JSON document has."""
        update = [model.update_] if hasattr(model, "update_") else []
        document = parts.document(cost, *update, self.algorithm)
        for kind in set(OPTIONAL_PARTS) - model.get_params(deep=False).keys():
            document["components"].pop(kind, None)
        return document | {
            "scale": self.scaling(parts),
            "pca": self.pca,
            "columns": list(self.data.columns),
            "rows": self.asked.rows.tolist(),
            "confidence": None if confidence is None else confidence.tolist(),
            "mean_confidence": None if confidence is None else float(confidence.mean()),
        }

    def _begin_stage(self, parts: Parts, detail: str | None) -> None:
        for listener in parts.listeners:
            listener.on_stage(", ".join(filter(None, [self.algorithm.title, detail])))

    def _more_settings(self) -> dict[str, object]:
        return {}

    @abstractmethod
    def _fewest_rows(self) -> tuple[int, str]:
        """The size of the smallest table that is fitted, and what to call its rows."""

    @abstractmethod
    def _bounds(self, parts: Parts) -> Bounds: ...

    @abstractmethod
    def _run(self, parts: Parts) -> Result: ...

    @abstractmethod
    def _sweep_entry(self, document: Mapping[str, Any]) -> dict[str, Any]:
        """What a range of k keeps of each run's document."""


def sampled(data: Dataset, count: int | None) -> Dataset:
    """At most `count` of the rows, in the file's order.

    The draw ignores the run's seed, which a journal only gives once it has seen the rows.
    """
    total = len(data.features)
    if count is None or count >= total:
        return data
    # RandomState's stream is frozen, so a later NumPy draws the same rows.
    chosen = np.sort(np.random.RandomState(0).permutation(total)[:count])
    notice = f"using a random sample of {count:,} of the {total:,} rows"
    return attrs.evolve(data.take(chosen), notices=(*data.notices, notice))


def classical_score(document: Mapping[str, Any], key: str) -> float | None:
    """The twin's score in a run's document, or in an entry of its `sweep`."""
    score: float | None = document.get("classical", {}).get(key, document.get(f"classical_{key}"))
    return score
