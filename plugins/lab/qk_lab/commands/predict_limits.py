"""`qk predict` under a limit on QPU time."""

import bisect
import functools

import attrs

from qk_lab.commands.limits import command_with
from qk_lab.runs.dry_run import Run, forecast, past_the_limit
from qk_lab.runs.parts import Parts
from qk_lab.runs.planning import round_numbers
from qkcore import InputError


def fewer_shots(parts: Parts, run: Run) -> int | None:
    """The most shots that bring `run` within its limit; None if it fits as it is, or none do."""
    executor = parts.pipeline().executor
    limit = executor.qpu_limit
    parts = attrs.evolve(parts, executor=executor)  # to compile only once
    if limit is None or (bounds := forecast(parts, run)).qpu_seconds <= limit:
        return None

    @functools.cache
    def seconds(shots: int) -> float | None:
        try:
            return forecast(attrs.evolve(parts, shots=shots), run).qpu_seconds
        except InputError:  # too few to measure each reference
            return None

    rising = sorted({*round_numbers(1), *round_numbers(10**5)})
    budgets = [shots for shots in rising if shots <= bounds.shots]
    end = bisect.bisect_right(budgets, limit, key=lambda shots: seconds(shots) or 0)
    return budgets[end - 1] if end and seconds(budgets[end - 1]) is not None else None


def check_fits(parts: Parts, run: Run) -> None:
    """Refuse a run that may pass its limit, with a command that would not."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is None or (needed := forecast(parts, run).qpu_seconds) <= limit:
        return
    if (shots := fewer_shots(parts, run)) is None:
        raise past_the_limit(needed, limit, "predict fewer rows at a time")
    raise past_the_limit(needed, limit, f"run this, which fits: {command_with({'shots': shots})}")
