"""A limit on QPU time: the refusal of a run that may pass it, and the search for one that fits."""

import bisect
import functools
import math
from collections.abc import Callable, Iterable

import attrs

from qk_lab.runs.forecast import Run, forecast
from qk_lab.runs.parts import Parts
from qk_lab.runs.settings import Flags
from qkcore import InputError


def check_limit(parts: Parts, run: Run) -> None:
    """Refuse a run that may pass its executor's limit on QPU time, before anything is submitted."""
    require_within_limit(
        parts, lambda: forecast(parts, run).qpu_seconds, lambda: "ask for fewer shots or iterations"
    )


def require_within_limit(
    parts: Parts, seconds: Callable[[], float], advice: Callable[[], str]
) -> None:
    """As `check_limit`, for a run that may take so many `seconds`, with this `advice`."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is not None and (needed := seconds()) > limit:
        raise InputError(
            f"this run may take {needed:,.0f} QPU seconds, past the limit of {limit:g}, so it was "
            f"not started; raise the executor's max_qpu_seconds (--dry-run shows the bounds), or "
            f"{advice()}"
        )


def largest_within(
    limit: float, choices: Iterable[Flags], seconds: Callable[[Flags], float]
) -> Flags | None:
    """The last choice that fits, of choices that rise in cost. The first few may be refused."""
    listed = list(choices)

    @functools.cache
    def price(place: int) -> float | None:
        try:
            return seconds(listed[place])
        except InputError:
            return None

    # The cheapest choice that can run is tried first, since the costly ones are slow to price.
    first = 0
    while first < len(listed) and price(first) is None:
        first = 2 * first + 1
    last = min(first, len(listed))
    if first < len(listed) and (price(first) or 0) <= limit:
        last = len(listed)
    places = range(len(listed))
    end = bisect.bisect_right(places, limit, first // 2, last, key=lambda at: price(at) or 0)
    return listed[end - 1] if end and price(end - 1) is not None else None


def round_numbers(least: int, most: int) -> list[int]:
    """The numbers of two significant digits from `least` to `most`, rising."""
    powers = range(int(math.log10(max(most, 1))) + 1)
    numbers = {digits * 10**power // 10 for power in powers for digits in range(10, 100)}
    return sorted(number for number in numbers if least <= number <= most)


def fewer_shots(parts: Parts, run: Run) -> int | None:
    """The most shots that bring `run` within its limit; None if it fits as it is, or none do."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is None or (bounds := forecast(parts, run)).qpu_seconds <= limit:
        return None
    choices = ({"shots": shots} for shots in round_numbers(1, bounds.shots))
    chosen = largest_within(
        limit, choices, lambda flags: forecast(attrs.evolve(parts, **flags), run).qpu_seconds
    )
    return chosen["shots"] if chosen else None
