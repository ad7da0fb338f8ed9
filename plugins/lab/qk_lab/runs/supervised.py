"""A classifier or regressor, by cross-validation or on new rows, scored beside its twin."""

import functools
import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab.runs import FOLD_SEED, FOLDS
from qk_lab.runs.forecast import Bounds
from qk_lab.runs.legacy import began_with_clipping
from qk_lab.runs.new_rows import (
    AS_JOURNALLED,
    AS_PUBLISHED,
    preset_clips,
    transform_new,
    warn_of_odd_rows,
)
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import transformer
from qk_lab.runs.study import Fitted, Result, Study
from qk_learn import dry_run
from qk_learn.metrics import average_jaccard, jaccard
from qk_tables import Dataset
from qkcore import Cost, Floats, Ints, Pipeline, options_of

if TYPE_CHECKING:
    from qk_learn import Answer, QuantumEstimator

# Cells are suggested before a run on many training rows, or after an unsure one on more than a
# few. The warning of a run of guesses names them itself.
_FEW_ROWS = 100
_MANY_ROWS = 1000
_GUESSES = 0.5
_SURE = 0.8

Scores = dict[str, float | None]


@attrs.frozen(eq=False)
class Split:
    """Transformed training and query rows, and the places of each in their data sets."""

    transformer: Any
    training: Floats
    queries: Floats
    training_at: Ints
    queries_at: Ints


@attrs.frozen(eq=False, kw_only=True)
class Fold:
    """One split's run. Both answers hold what the models give: class numbers, or numbers."""

    split: Split
    model: "QuantumEstimator"
    answer: "Answer"
    classical: "Answer"
    cost: Cost


@attrs.frozen(eq=False, kw_only=True)
class Prediction(Result):
    """`folds` has one entry if there were new rows. The document has each one's `fold_scores`."""

    study: "SupervisedStudy"
    folds: tuple[Fold, ...]


@attrs.frozen(eq=False, kw_only=True)
class SupervisedStudy(Study):
    """Predicts the rows of `new` if there are any, or else those of `data` in `folds` folds.

    With `keep_model`, cross-validation ends with a fit on every row, for `Result.fitted`.
    With `clip`, min-max scaling clips the queries even where no preset asks for that.
    """

    usual_scale = "minmax"

    folds: int = FOLDS
    fold_seed: int = FOLD_SEED
    new: Dataset | None = None
    keep_model: bool = False
    clip: bool = False

    @property
    def asked(self) -> Dataset:
        return self.new or self.data

    @property
    def classes(self) -> NDArray[np.str_] | None:
        """What a model's predictions are places in, if they are."""
        return None

    def transformer(self, parts: Parts) -> Any:
        clip = self.clip or preset_clips(parts.pipeline())
        return transformer(self.scaling(parts), self.pca, clip=clip)

    def run(self, parts: Parts) -> Result:
        could_clip = self.scaling(parts) == "minmax" and not preset_clips(parts.pipeline())
        journalled = could_clip and began_with_clipping(parts)
        result = Study.run(attrs.evolve(self, clip=self.clip or journalled), parts)
        assert isinstance(result, Prediction)
        splits = [fold.split for fold in result.folds]
        queries = [(split.transformer, self.asked.take(split.queries_at)) for split in splits]
        why_clipped = AS_JOURNALLED if journalled else AS_PUBLISHED
        warn_of_odd_rows(self.scaling(parts), queries, why_clipped)
        return result

    def suggestions(self, parts: Parts) -> list[str]:
        if not self._could_use_cells(parts.pipeline()):
            return []
        if (rows := self._fewest_rows()[0]) < _MANY_ROWS:
            return []
        return [
            f"each query is measured against all {rows:,} training rows; --cells auto needs far "
            "fewer circuits, and finds more true neighbours on the same shots"
        ]

    def advice(self, outcome: Result) -> list[str]:
        unsure = outcome.confidence is not None and _GUESSES <= outcome.confidence.mean() < _SURE
        midsized = _FEW_ROWS <= self._fewest_rows()[0] < _MANY_ROWS
        if not (unsure and midsized and self._could_use_cells(outcome.model.pipeline_)):
            return []
        return ["the confidence is low; --cells auto may raise it on the same shots"]

    def _could_use_cells(self, pipeline: Pipeline) -> bool:
        options = options_of(self.algorithm)
        return "cells" in options and options["cells"] is None and pipeline.metric == "euclidean"

    @abstractmethod
    def truth(self, data: Dataset) -> NDArray[Any] | None:
        """The right results for `data`, if it has them."""

    def references(self) -> int:
        targets = self._targets()
        tables = [training for training, _ in self._places()]
        if self._ends_with_a_fit:
            tables.append(np.arange(len(targets)))
        return max(self.algorithm.references(self.data.features[at], targets[at]) for at in tables)

    def outcome(self, parts: Parts, folds: list[Fold], last: Fitted | None = None) -> Prediction:
        """Gather and score the folds. `last` is a further fit, on every row. No circuit runs."""
        order = np.argsort(np.concatenate([fold.split.queries_at for fold in folds]))

        def gathered(pieces: list[Any]) -> Any:
            return None if any(it is None for it in pieces) else np.concatenate(pieces)[order]

        values = self._decoded(gathered([fold.answer.values for fold in folds]))
        classical = self._decoded(gathered([fold.classical.values for fold in folds]))
        confidence = gathered([fold.answer.confidence for fold in folds])
        cost = sum((fold.cost for fold in folds), last.model.cost_ if last else Cost())
        scores = [self._fold_scores(fold) for fold in folds]
        document = self._document(parts, folds[0].model, cost, confidence) | {
            "predictions": values.tolist(),
            **{name: _mean([each[name] for each in scores]) for name in scores[0]},
            "fold_scores": scores,
        }
        if self.new:
            last = Fitted(folds[0].split.transformer, folds[0].model, self.classes)
        return Prediction(
            study=self,
            values=values,
            classical=classical,
            confidence=confidence,
            model=folds[0].model,
            fitted=last,
            cost=cost,
            document=document,
            folds=tuple(folds),
        )

    def fold(self, split: Split, model: "QuantumEstimator") -> Fold:
        """Ask a fitted model, and its twin, about the split's queries."""
        from qk_learn import Answer

        answer = model.answer(split.queries)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would pass for the quantum run's
            twin = self.algorithm.twin(model)
            twin.fit(split.training, self._targets()[split.training_at])
            if hasattr(twin, "answer"):
                classical = twin.answer(split.queries)
            else:
                classical = Answer(twin.predict(split.queries))
        return Fold(split=split, model=model, answer=answer, classical=classical, cost=model.cost_)

    @property
    def _ends_with_a_fit(self) -> bool:
        return self.keep_model and not self.new

    def _run(self, parts: Parts) -> Prediction:
        targets = self._targets()
        folds = []
        for number, places in enumerate(self._places(), start=1):
            split = self._split(parts, *places)
            self._begin_stage(parts, None if self.new else f"fold {number} of {self.folds}")
            model = self.model(parts).fit(split.training, targets[split.training_at])
            folds.append(self.fold(split, model))
        if not self._ends_with_a_fit:
            return self.outcome(parts, folds)
        transformer = self.transformer(parts)
        model = self.model(parts).fit(transformer.fit_transform(self.data.features), targets)
        return self.outcome(parts, folds, Fitted(transformer, model, self.classes))

    def _fold_scores(self, fold: Fold) -> Scores:
        scores: Scores = {}
        if fold.answer.nearest is not None and fold.classical.nearest is not None:
            found = fold.answer.nearest.indices
            true = fold.classical.nearest.indices
            scores["jaccard"] = jaccard(found, true)
            scores["average_jaccard"] = average_jaccard(found, true)
        if (truth := self.truth(self.asked)) is not None:
            for prefix, answer in ("", fold.answer), ("classical_", fold.classical):
                quality = self._quality(truth[fold.split.queries_at], self._decoded(answer.values))
                scores |= {prefix + name: score for name, score in quality.items()}
        return scores

    def _bounds(self, parts: Parts) -> Bounds:
        """A step is one fold. Of many rows, one fold stands for all those of its sizes."""
        places, targets = self._places(), self._targets()
        repeated = [(each, 1) for each in places]
        pairs = len(self.data.features) * len(self.asked.features)
        if pairs > parts.pipeline().distance.most_pairs:
            sizes = [(len(training), len(queries)) for training, queries in places]
            repeated = [(places[sizes.index(size)], n) for size, n in Counter(sizes).items()]
        traced = functools.partial(dry_run, self.model(parts), algorithm=self.algorithm)
        trace, steps = [], []
        for each, times in repeated:
            split = self._split(parts, *each)
            steps.append(traced(split.training, targets[split.training_at], split.queries))
            trace += [attrs.evolve(call, times=call.times * times) for call in steps[-1]]
        if self._ends_with_a_fit:
            trace += traced(self.transformer(parts).fit_transform(self.data.features), targets)
        return Bounds(trace, steps, "fold")

    def _split(self, parts: Parts, training_at: Ints, queries_at: Ints) -> Split:
        transformer = self.transformer(parts)
        training = transformer.fit_transform(self.data.features[training_at])
        queries = transform_new(self.scaling(parts), transformer, self.asked.features[queries_at])
        return Split(transformer, training, queries, training_at, queries_at)

    def _places(self) -> list[tuple[Ints, Ints]]:
        """The training rows and the queries of each split."""
        if self.new:
            return [(np.arange(len(self.data.features)), np.arange(len(self.new.features)))]
        return self._fold_places()

    def _fewest_rows(self) -> tuple[int, str]:
        return min(len(training) for training, _ in self._places()), "training rows"

    def _more_settings(self) -> dict[str, object]:
        return {
            "labels": self.truth(self.data),
            "new": self.new.features if self.new else None,
            "folds": None if self.folds == FOLDS else self.folds,
            "fold_seed": None if self.fold_seed == FOLD_SEED else self.fold_seed,
        }

    def _sweep_entry(self, document: Mapping[str, Any]) -> dict[str, Any]:
        kept = *document["fold_scores"][0], "mean_confidence", "cost"
        return {key: document[key] for key in kept}

    def _decoded(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if (classes := self.classes) is None else classes[values]

    @abstractmethod
    def _targets(self) -> NDArray[Any]:
        """What models are fitted to, for each row of `data`."""

    @abstractmethod
    def _fold_places(self) -> list[tuple[Ints, Ints]]: ...

    @abstractmethod
    def _quality(self, truth: NDArray[Any], predicted: NDArray[Any]) -> Scores: ...


def _mean(scores: list[float | None]) -> float | None:
    known = [score for score in scores if score is not None]
    return float(np.mean(known)) if len(known) == len(scores) else None
