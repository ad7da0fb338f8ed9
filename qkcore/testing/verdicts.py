"""How a check fails or stands aside, and how much chance it forgives."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from qkcore import Floats, InputError

FALSE_ALARMS = 1e-6
"""The most often that one statistical comparison fails a sound component."""


class Fault(AssertionError):
    """The component breaks its contract. The message says what to fix."""


class Inapplicable(Exception):
    """What the component declares leaves nothing to check. The message says why."""


@contextmanager
def may_refuse(what: str) -> Iterator[None]:
    """Skip the check if a component refuses `what` aloud. An error from the core is no refusal."""
    try:
        yield
    except InputError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if frame.f_globals["__name__"].startswith("qkcore."):
            raise
        raise Inapplicable(f"it refuses {what}: {error}") from error


def require(holds: object, problem: str) -> None:
    """Fail the check with `problem`, which says what to fix, unless `holds` is true."""
    if not holds:
        raise Fault(problem)


def require_close(found: ArrayLike, wanted: ArrayLike, slack: ArrayLike, problem: str) -> None:
    """Fail with `problem`, in which {found} and {wanted} stand for the worst of the values."""
    found, wanted, slack = np.broadcast_arrays(found, wanted, slack)
    excess = np.nan_to_num(abs(found - wanted) - slack, nan=np.inf)
    worst = excess.argmax()
    if excess.flat[worst] > 0:
        for key, values in [("{found}", found), ("{wanted}", wanted)]:
            problem = problem.replace(key, f"{np.real_if_close(values.flat[worst]):.6g}")
        raise Fault(problem)


def implausible(hits: ArrayLike, trials: ArrayLike, chance: ArrayLike) -> bool:
    """Whether any count is too far from its binomial mean, on either side, to be luck.

    By Chernoff's bound, a share q of n trials or one further out has a probability of at most
    exp(−n·KL(q, chance)), however small n or the chance is.
    """
    share = np.divide(hits, trials)
    expected = np.clip(chance, 1e-12, 1 - 1e-12)
    surprise = np.multiply(trials, _gain(share, expected) + _gain(1 - share, 1 - expected))
    return bool(surprise.max() > np.log(2 * surprise.size / FALSE_ALARMS))


def too_often(happened: ArrayLike, allowed: float) -> bool:
    """Whether independent events are too frequent for a chance of `allowed` or less."""
    events = np.asarray(happened)
    return bool(events.mean() > allowed) and implausible(events.sum(), events.size, allowed)


def _gain(share: Floats, expected: Floats) -> Floats:
    return np.asarray(share * np.log(np.maximum(share, 1e-300) / expected))
