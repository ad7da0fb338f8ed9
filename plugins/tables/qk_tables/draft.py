"""A table's chosen columns as they were read, before their gaps are dealt with."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.categories import BOOLEANS
from qk_tables.cells import Kind, kind, listed, shown, trim
from qk_tables.codes import ColumnCodes
from qk_tables.decimals import decimal_marks, guess_notice, parts_thousands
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
    marks: Mapping[str, str] = attrs.field(factory=dict)
    """The training data's decimal marks."""
    grouped: Collection[str] = ()
    """The training data's columns that parted thousands."""


@attrs.frozen(eq=False, kw_only=True)
class Draft:
    table: Table
    names: tuple[str, ...]
    request: Request
    found: Scan
    """The features' columns. One of categories holds each row's place among them."""
    labels: NDArray[np.str_] | None
    """Empty where a row has none."""
    targets: NDArray[np.float64] | None
    """The labels as numbers, if they were read as such."""
    label_tally: Tally | None
    categories: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    booleans: tuple[str, ...] = ()
    marks: Mapping[str, str] = attrs.field(factory=dict)
    """The decimal marks that are known, by column."""
    grouped: tuple[str, ...] = ()
    """The columns whose opening rows part thousands."""
    notices: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.names[column] for column in self.found.columns)

    @property
    def label_column(self) -> str | None:
        if self.labels is None or self.request.label is None:
            return None
        return self.names[self.request.label]

    @property
    def unlabelled(self) -> NDArray[np.bool]:
        if self.labels is None:
            return np.zeros(len(self.found.values), bool)
        return np.asarray(self.labels == "")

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

    def with_booleans(self, booleans: Sequence[str]) -> "Draft":
        """Read true and false in these columns as 1 and 0."""
        named = set(booleans)
        values = self.found.values.copy() if booleans else self.found.values
        for slot, name in enumerate(self.inputs):
            words = self.found.tallies[slot].words
            if name in named and words is not None:
                places = words.places(BOOLEANS)[: len(values)]
                values[:, slot] = np.where(places >= 0, places, values[:, slot])
        found = attrs.evolve(self.found, values=values)
        return attrs.evolve(self, found=found, booleans=tuple(booleans))

    def fault(self, row: int) -> str:
        """Name the first gap of the first row that has any."""
        place = self.table.place(row + 1, self.found.lines[row])
        slots = np.flatnonzero(np.isnan(self.found.values[row]))
        if not len(slots):
            problem = _bad_number(self.label_tally, row, "label")
            return f"{place}, column {shown(self.label_column or '')}: {problem}"
        name = self.inputs[slots[0]]
        tally = self.found.tallies[slots[0]]
        if tally.words is None or not (name in self.categories or name in self.booleans):
            problem = _bad_number(tally, row, "value")
        elif word := tally.words.at(row):
            choices = self.categories.get(name, BOOLEANS)
            problem = f"{shown(word)} is not among the categories {listed(choices)}"
        else:
            problem = "the value is missing"
        return f"{place}, column {shown(name)}: {problem}"


def read_draft(table: Table, names: tuple[str, ...], request: Request, reading: Reading) -> Draft:
    """Read the table's rows, which can be done once."""
    numeric = list(request.inputs)
    texts = list(request.keep)
    if request.label is not None:
        (numeric if request.numeric_label else texts).append(request.label)
    if reading.decimal:
        marks = dict.fromkeys(numeric, reading.decimal)
    else:
        # How a category is spelled is no reason to stop.
        measured = [column for column in numeric if column not in request.categorical]
        marks = dict.fromkeys(numeric, "")
        marks |= decimal_marks(table, names, measured, request.marks, request.grouped)
    known_marks = {names[column]: mark for column, mark in marks.items() if mark}
    grouped = [at for at, mark in marks.items() if mark and parts_thousands(table.sample, at, mark)]
    if not table.sample:
        # Text in a binary format has no opening rows to judge it by.
        marks = {column: mark or "." for column, mark in marks.items()}
    guessed = {column for column, mark in marks.items() if mark or table.continental}
    codes = [ColumnCodes.of(request.codes, name) for name in names]
    plan = Plan(
        marks=marks,
        texts=texts,
        categorical=request.categorical,
        codes=codes,
        guessed=() if reading.decimal else guessed.difference(request.categorical),
    )
    found = scan(table, plan)
    notices = [*_guess_notices(table, names, found, marks), *found.notices]

    labels = targets = label_tally = None
    if request.label is not None and request.numeric_label:
        targets = found.values[:, -1].copy()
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
        targets=targets,
        label_tally=label_tally,
        marks=known_marks,
        grouped=tuple(names[column] for column in grouped),
        notices=tuple(notices),
    )


def _guess_notices(
    table: Table, names: Sequence[str], found: Scan, marks: Mapping[int, str]
) -> Iterator[str]:
    for column, tally in zip(found.columns, found.tallies, strict=True):
        # A stray number among remarks is never used.
        is_numeric = 5 * tally.kinds[Kind.WORD] <= 4 * len(found.lines)
        if tally.guess and is_numeric and tally.guess[0] < len(found.lines):
            row, cell = tally.guess
            place = table.place(row + 1, found.lines[row])
            yield f"{place}, column {shown(names[column])}: {guess_notice(cell, marks[column])}"


def columns_to_keep(items: Sequence[str], names: Sequence[str]) -> list[int]:
    lookup = Names(names)
    if [trim(item) for item in items] == ["all"] and lookup.find("all") is None:
        return list(range(len(names)))
    return lookup.select(items, "--keep")


def _without_codes(cells: list[str], codes: ColumnCodes) -> list[str]:
    coded = set(filter(codes.holds, set(cells))) if codes.texts else set()
    return ["" if cell in coded else cell for cell in cells] if coded else cells


def _bad_number(tally: Tally | None, row: int, noun: str) -> str:
    if tally is None or tally.first is None or tally.first[0] != row:
        return f"the {noun} is missing"
    cell = tally.first[1]
    if kind(cell) is Kind.NUMBER:
        return f"{shown(cell)} has another decimal mark than expected (--decimal sets it)"
    return f"{shown(cell)} is not a finite number"
