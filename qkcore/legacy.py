"""Names of version 0.2 that others have replaced. They keep released programs working."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from qkcore.listeners import Listener

__all__ = ["observer", "progress"]

observer: ContextVar[Callable[..., None] | None] = ContextVar("observer", default=None)
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


class ContextListener(Listener):
    """Passes events to the functions that a program put in `observer` and `progress`."""

    def on_counts(self, *event: Any) -> None:
        if function := observer.get():
            function(*event)

    def on_progress(self, done: int, total: int) -> None:
        if function := progress.get():
            function(done, total)


class ReleasedPipeline:
    """`ballast` is a rule for `Pipeline.frame`, which fits it to further rows too."""

    frame: Any
    _ballast: tuple[Any, ...] = ()

    @property
    def ballast(self) -> tuple[Any, ...]:
        return self._ballast

    @ballast.setter
    def ballast(self, further: tuple[Any, ...]) -> None:
        self._ballast = further
        self.frame = partial(_frame_with, further)


def _frame_with(further: tuple[Any, ...], encoder: Any, rows: Any) -> Any:
    return encoder.fit(np.concatenate([rows, *further]))


class ReleasedExecutor:
    """Translates between `capabilities` and the attributes that declared them before.

    Released executors also had only `run`, so a subclass that replaces it sees every circuit.
    """

    _sparse = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if ReleasedExecutor not in cls.__bases__:
            _drop_short_cuts(cls)
        names = "noisy", "runs_zero", "unshareable", "_sparse"
        usual = vars(ReleasedExecutor)
        by_name = any(inspect.getattr_static(cls, name) is not usual[name] for name in names)
        if by_name and "capabilities" not in vars(cls):
            cls.capabilities = _GATHERED  # type: ignore[attr-defined]

    @property
    def noisy(self) -> bool:
        return bool(_inherited(self).noisy)

    @property
    def runs_zero(self) -> bool:
        return bool(_inherited(self).all_zero)

    @property
    def unshareable(self) -> Any:
        return _inherited(self).unshareable


def _drop_short_cuts(cls: type) -> None:
    """Give a class whose `run` replaces another the default methods, which go through `run`."""
    contract = next(base for base in cls.__mro__ if ReleasedExecutor in base.__bases__)
    writers = [base for base in cls.__mro__ if "run" in vars(base) and base is not contract]
    if len(writers) < 2:
        return
    newer = cls.__mro__[: cls.__mro__.index(writers[0]) + 1]
    for method, flag in ("run_zero", "runs_zero"), ("sample", "_sparse"), ("batch_limit", None):
        if not any(method in vars(base) for base in newer):
            setattr(cls, method, vars(contract)[method])
            if flag:
                setattr(cls, flag, False)


def _inherited(executor: Any) -> Any:
    """The capabilities, before any class changed them by the released attributes."""
    classes: list[Any] = [
        cls for cls in type(executor).__mro__ if vars(cls).get("capabilities") is _GATHERED
    ]
    return super(classes[-1], executor).capabilities if classes else executor.capabilities


def _gathered(executor: Any) -> Any:
    inherited = _inherited(executor)
    return evolve(
        inherited,
        noisy=bool(executor.noisy),
        all_zero=bool(executor.runs_zero),
        sparse=inherited.sparse and executor._sparse,
        unshareable=executor.unshareable or None,
    )


_GATHERED = property(_gathered)
