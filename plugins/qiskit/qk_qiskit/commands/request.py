"""Whose circuits `qk circuit` shows."""

from typing import Any

import attrs
import numpy as np

from qk_lab import (
    Dataset,
    Parts,
    Reading,
    Scale,
    Study,
    check_output,
    choose_algorithm,
    complete_parts,
    load,
    print_notices,
    scaled_features,
    scaler,
    study_of,
)
from qk_qiskit.listing import Listed, listed, search_circuits
from qkcore import Floats, InputError, create

_QUERIES = 4
_REFERENCES = 3
_LABELS_HOLD = {"classify": "classes", "regress": "numbers"}


@attrs.frozen(kw_only=True)
class Request:
    """The options that say whose circuits to show."""

    source: str | None
    label: str | None
    columns: list[str] | None
    reading: Reading
    scale: Scale | None
    pca: int | None
    algorithm: str | None
    k: int | None
    queries: int | None
    references: int | None

    def circuits(self, parts: Parts, out: str | None) -> tuple[Parts, str, list[Listed]]:
        """The parts in use, what was run, and its circuits."""
        if self.source is not None and not (self.queries or self.references):
            study = self._study(out)
            parts = complete_parts(parts, study.algorithm)
            if out is not None:
                check_output(out, *parts.input_files(study.algorithm))
            subject = f"qk {study.algorithm.task} with {study.algorithm.name}"
            subject += "" if study.k is None else f" and k = {study.k}"
            subject += f", on {len(study.data.features):,} rows"
            return parts, subject, listed(study.forecast(parts).trace)
        if self.algorithm or self.k or self.pca:
            raise InputError(
                "--algorithm, -k and --pca need DATA, and no --queries or --references"
            )
        if out is not None:
            check_output(out, *parts.input_files())
        queries, references = self._rows(parts, out)
        subject = f"one search for {len(queries):,} rows among {len(references):,}"
        return parts, subject, search_circuits(parts, queries, references)

    def _study(self, out: str | None) -> Study:
        task = create("algorithm", self.algorithm or "k-means").task
        algorithm = choose_algorithm(task, self.algorithm, {"k": self.k})
        data = self._data(out, _LABELS_HOLD.get(task))
        return study_of(algorithm, data, scale=self.scale, pca=self.pca)

    def _data(self, out: str | None, expect: Any = None) -> Dataset:
        data = load(
            str(self.source),
            label=self.label,
            columns=self.columns,
            reading=self.reading,
            expect=expect,
        )
        print_notices(data.notices)
        if out is not None:
            check_output(out, data.path)
        return data

    def _rows(self, parts: Parts, out: str | None) -> tuple[Floats, Floats]:
        """Queries and references, drawn from the scaled rows; apart, if there are enough rows."""
        rng = np.random.default_rng(parts.seed)
        references = self.references or _REFERENCES
        scale = self.scale or parts.pipeline().settings.get("scale", "standard")
        if self.source is not None:
            rows = scaled_features(self._data(out), scale)
            queries = self.queries or len(rows)
        elif self.label or self.columns:
            raise InputError("--label and --columns name columns of DATA, and none was given")
        else:
            queries = self.queries or _QUERIES
            rows = scaler(scale).fit_transform(rng.normal(size=(queries + references, 3)))
        if references > len(rows):
            raise InputError(f"--references is {references}, and there are only {len(rows):,} rows")
        rows = rng.permutation(rows)
        return rows[:queries], rows[-references:]
