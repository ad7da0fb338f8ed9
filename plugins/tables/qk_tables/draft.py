"""A table's chosen columns as they were read, before their gaps are dealt with."""

from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import Kind, kind, listed, shown, trim
from qk_tables.codes import ColumnCodes
from qk_tables.decimals import decimal_marks
from qk_tables.labels import read_labels
from qk_tables.names import Names
from qk_tables.reading import Reading
from qk_tables.scan import Plan, Scan, Tally, scan
from qk_tables.schema import MissingCode
from qk_tables.table import Table
from qkcore import InputError


@attrs.frozen(kw_only=True)
class Request:
    """The columns to read, by their positions."""

    inputs: Sequence[int]
    label: int | None
    numeric_label: bool
    keep: Sequence[int]
    codes: tuple[MissingCode, ...]
    categorical: Collection[int] = ()
    classes: Sequence[str] = ()
    """How the training data spelled its labels."""


@attrs.frozen(eq=False, kw_only=True)
class Draft:
    table: Table
    names: tuple[str, ...]
    request: Request
    found: Scan
    """The features' columns. One of categories holds each row's place among them."""
    labels: NDArray[np.str_] | None
    """Empty where a row has none."""
    label_tally: Tally | None
    categories: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    notices: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.names[column] for column in self.found.columns)

    @property
    def label_column(self) -> str | None:
        if self.labels is None or self.request.label is None:
            return None
        return self.names[self.request.label]

    def noting(self, *notices: str) -> "Draft":
        return attrs.evolve(self, notices=(*self.notices, *notices))

    def with_categories(self, categories: Mapping[str, tuple[str, ...]]) -> "Draft":
        values = self.found.values.copy() if categories else self.found.values
        for slot, name in enumerate(self.inputs):
            if name not in categories:
                continue
            words = self.found.tallies[slot].words
            if words is None:
                known = listed(categories[name])
                raise InputError(f"column {shown(name)} holds far more than its categories {known}")
            values[:, slot] = words.places(categories[name])[: len(values)]
        found = attrs.evolve(self.found, values=values)
        return attrs.evolve(self, found=found, categories=categories)

    def fault(self, row: int) -> str:
        """Name the first gap of the first row that has any."""
        place = self.table.place(row + 1, self.found.lines[row])
        slots = np.flatnonzero(np.isnan(self.found.values[row]))
        if not len(slots):
            problem = _bad_number(self.label_tally, "label")
            return f"{place}, column {shown(self.label_column or '')}: {problem}"
        name = self.inputs[slots[0]]
        tally = self.found.tallies[slots[0]]
        if name not in self.categories or tally.words is None:
            problem = _bad_number(tally, "value")
        elif word := tally.words.at(row):
            problem = f"{shown(word)} is not among the categories {listed(self.categories[name])}"
        else:
            problem = "the value is missing"
        return f"{place}, column {shown(name)}: {problem}"


def read_draft(table: Table, names: tuple[str, ...], request: Request, reading: Reading) -> Draft:
    """Read the table's rows, which can be done once."""
    numeric = list(request.inputs)
    texts = list(request.keep)
    if request.label is not None:
        (numeric if request.numeric_label else texts).append(request.label)
    # An array's numbers are stored, not written, so they have no decimal mark to choose.
    marks, notices = decimal_marks(table, names, numeric, reading.decimal if table.sample else ".")
    codes = [ColumnCodes.of(request.codes, name) for name in names]
    plan = Plan(marks=marks, texts=texts, categorical=request.categorical, codes=codes)
    found = scan(table, plan)
    notices += found.notices

    labels = label_tally = None
    if request.label is not None and request.numeric_label:
        targets = found.values[:, -1]
        labels = np.where(np.isnan(targets), "", targets.astype(np.str_))
        label_tally = found.tallies[-1]
    elif request.label is not None:
        cells = _without_codes(found.texts[request.label], codes[request.label])
        labels, remarks = read_labels(cells, request.classes)
        notices += remarks
    return Draft(
        table=table,
        names=names,
        request=request,
        found=found.narrowed(range(len(request.inputs))),
        labels=labels,
        label_tally=label_tally,
        notices=tuple(notices),
    )


def columns_to_keep(items: Sequence[str], names: Sequence[str]) -> list[int]:
    lookup = Names(names)
    if [trim(item) for item in items] == ["all"] and lookup.find("all") is None:
        return list(range(len(names)))
    return lookup.select(items, "--keep")


def _without_codes(cells: list[str], codes: ColumnCodes) -> list[str]:
    coded = set(filter(codes.holds, set(cells))) if codes.texts else set()
    return ["" if cell in coded else cell for cell in cells] if coded else cells


def _bad_number(tally: Tally | None, noun: str) -> str:
    cell = tally.first[1] if tally and tally.first else ""
    if not cell:
        return f"the {noun} is missing"
    if kind(cell) is Kind.NUMBER:
        return f"{shown(cell)} has another decimal mark than expected (--decimal sets it)"
    return f"{shown(cell)} is not a finite number"
