"""Naming columns, and finding the one that the user means."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from qk_tables.cells import listed, shown, trim
from qkcore import InputError

_PLACE = r"\d{1,9}|first|last"
_RANGE = re.compile(rf"({_PLACE}) ?(?:-|–|\.\.) ?({_PLACE})")


def is_positional(text: str) -> bool:
    """Whether this may give columns by their place, as 3, last and 2-10 do."""
    return bool(re.fullmatch(_PLACE, folded(text)) or _RANGE.fullmatch(folded(text)))


def as_ranges(positions: Iterable[int], names: Collection[str]) -> str:
    """Positions from 0 as the user would type them, such as "1,3-7".

    A name wins over a place, so a spelling that is also among `names` is avoided.
    """
    runs: list[list[int]] = []
    for position in sorted(positions):
        if runs and runs[-1][-1] == position:
            runs[-1].append(position + 1)
        else:
            runs.append([position + 1])
    typed = []
    for run in runs:
        usual = f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])
        typed.append(f"{run[0]}..{run[-1]}" if usual in names else usual)
    return ",".join(typed)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", trim(name)).casefold().split())


def unique_names(header: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """Name unnamed columns by position, and number the repeats of a name."""
    taken = set(header)
    names = []
    renamed = []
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

    def require(self, name: str, option: str) -> int:
        """Find a column by name or, failing that, by its place: a number from 1, first or last."""
        if (position := self.find(name)) is not None:
            return position
        if re.fullmatch(_PLACE, folded(name)):
            return self._at(folded(name), option)
        raise InputError(f"there is no column {shown(name)} for {option}; {self.advice(name)}")

    def select(self, items: Iterable[str], option: str, label: int | None = None) -> list[int]:
        """Find columns, and ranges of them such as 2-10. A range passes over the label."""
        chosen = []
        for item in items:
            ends = _RANGE.fullmatch(folded(item))
            if not ends or self.find(item) is not None:
                chosen.append(self.require(item, option))
                continue
            low, high = self._at(ends[1], option), self._at(ends[2], option)
            if low > high:
                raise InputError(f"the range {shown(item)} in {option} must run upwards")
            chosen += [position for position in range(low, high + 1) if position != label]
        return chosen

    def _at(self, place: str, option: str) -> int:
        count = len(self._names)
        number = int({"first": 1, "last": count}.get(place, place))
        if not 1 <= number <= count:
            raise InputError(f"there is no column {place} for {option}: they run from 1 to {count}")
        return number - 1

    def advice(self, name: str) -> str:
        close = nearest(name, self._names)
        return f"did you mean {shown(close)}?" if close else f"it has {listed(self._names)}"
