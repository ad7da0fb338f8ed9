"""Naming columns, and finding the one that the user means."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from qk_tables.cells import listed, shown, trim
from qkcore import InputError


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", trim(name)).casefold().split())


def unique_names(header: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """Name unnamed columns by position, and number the repeats of a name."""
    taken, names, renamed = set(header), [], []
    seen: Counter[str] = Counter()
    for position, given in enumerate(header, 1):
        name = base = given or f"column {position}"
        seen[base] += 1
        if seen[base] > 1 or (not given and base in taken):
            while (name := f"{base} ({seen[base]})") in taken:
                seen[base] += 1
            renamed.append(name)
        taken.add(name)
        names.append(name)
    notices = [f"numbered the repeated column names: {listed(renamed)}"] if renamed else []
    return tuple(names), notices


def nearest(name: str, choices: Iterable[str]) -> str | None:
    by_key = {folded(choice): choice for choice in choices}
    close = difflib.get_close_matches(folded(name), by_key, n=1)
    return by_key[close[0]] if close else None


class Names:
    """A table's column names, looked up whatever their letter case and spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._positions.setdefault(folded(name), []).append(position)

    def find(self, name: str) -> int | None:
        found = self._positions.get(folded(name), [])
        exact = [position for position in found if self._names[position] == trim(name)]
        if len(found) > 1 and not exact:
            raise InputError(f"{shown(name)} could be {listed([self._names[i] for i in found])}")
        return next(iter(exact or found), None)

    def require(self, name: str) -> int:
        """Find a column by name or, failing that, by its number from 1."""
        if (position := self.find(name)) is not None:
            return position
        if trim(name).isdecimal() and len(name) < 10:
            if 1 <= int(trim(name)) <= len(self._names):
                return int(trim(name)) - 1
            raise InputError(f"there is no column {name}: they run from 1 to {len(self._names)}")
        raise InputError(f"there is no column {shown(name)}; {self.advice(name)}")

    def advice(self, name: str) -> str:
        close = nearest(name, self._names)
        return f"did you mean {shown(close)}?" if close else f"it has {listed(self._names)}"
