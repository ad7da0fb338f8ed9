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


_CAPABILITIES = {"noisy": "noisy", "runs_zero": "all_zero", "unshareable": "unshareable"}


class _Alias:
    """An attribute that declared a capability, and now reads it. An instance may still set it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, executor: Any, owner: type | None = None) -> Any:
        if executor is None:
            return property(self.__get__)
        source = executor
        if inspect.getattr_static(type(executor), self._name) is not self:
            # An override has called `super()`, and `capabilities` would call that override again.
            classes: list[Any] = [cls for cls in type(executor).__mro__ if _gatherer_of(cls)]
            source = super(classes[-1], executor) if classes else executor
        return getattr(source.capabilities, _CAPABILITIES[self._name])


class _Gatherer:
    """The `capabilities` of a class that declares none: its parent's, and its old attributes."""

    def __init__(self, replaces_run: bool) -> None:
        self._replaces_run = replaces_run

    def __get__(self, executor: Any, owner: type | None = None) -> Any:
        if executor is None:
            return property(self.__get__)
        classes: list[Any] = [cls for cls in type(executor).__mro__ if _gatherer_of(cls) is self]
        changes = {"all_zero": False, "sparse": False} if self._replaces_run else {}
        for name, capability in _CAPABILITIES.items():
            if not isinstance(inspect.getattr_static(executor, name), _Alias):
                changes[capability] = getattr(executor, name)
        parent: Any = super(classes[0], executor)
        return evolve(parent.capabilities, **changes)


class ReleasedExecutor:
    """Translates between `capabilities` and the attributes that declared them before.

    Released executors also had only `run`, so a subclass that replaces it sees every circuit.
    """

    noisy: Any = _Alias()
    runs_zero: Any = _Alias()
    unshareable: Any = _Alias()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        contract = next(base for base in cls.__mro__ if ReleasedExecutor in base.__bases__)
        writers = [base for base in cls.__mro__ if "run" in vars(base) and base is not contract]
        # The class may get its `run` from a mixin that is no executor.
        is_new = bool(writers) and (writers[0] is cls or not issubclass(writers[0], contract))
        replaces_run = is_new and len(writers) > 1
        if replaces_run:
            newer = cls.__mro__[: cls.__mro__.index(writers[0]) + 1]
            for method in "run_zero", "sample", "batch_limit":
                if not any(method in vars(base) for base in newer):
                    setattr(cls, method, vars(contract)[method])
        if "capabilities" not in vars(cls):
            cls.capabilities = _Gatherer(replaces_run)  # type: ignore[attr-defined]


def _gatherer_of(cls: type) -> _Gatherer | None:
    own = vars(cls).get("capabilities")
    return own if isinstance(own, _Gatherer) else None
