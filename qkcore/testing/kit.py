"""Runs the checks of a component's kind, as a stream of results or as pytest cases."""

import importlib
import re
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

from attrs import frozen

from qkcore import Component, Executor, InputError, QkWarning, create, registry
from qkcore.component import fields, suggest
from qkcore.testing import (
    confidence_checks,
    distance_checks,
    encoder_checks,
    executor_checks,
    finder_checks,
)
from qkcore.testing.verdicts import Fault, Inapplicable, require

_Check = Callable[[Any], None]
_CHECKS: dict[str, tuple[_Check, ...]] = {
    "encoder": encoder_checks.CHECKS,
    "distance": distance_checks.CHECKS,
    "min_finder": finder_checks.CHECKS,
    "executor": executor_checks.CHECKS,
    "confidence": confidence_checks.CHECKS,
}
KINDS = tuple(_CHECKS)
"""The core's kinds of component. A plugin that adds a kind brings its checks too."""


@frozen
class CheckResult:
    """How one check went. `message` says what to fix, or why the check does not apply."""

    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


def check(kind: str, component: Component | str) -> Iterator[CheckResult]:
    """Run each check in turn on an instance, a name, or ``name:option=value``."""
    checks, part = _checks_of(kind), _admit(kind, component)
    return (_result(each, part) for each in checks)


def _case_name(component: Component | str) -> str:
    """With no memory address, since parallel workers must all collect the same names."""
    return re.sub(r" at 0x\w+", "", str(component))


def conformance_test(kind: str, *components: Component | str) -> Callable[..., None]:
    """A pytest function with a case for each component and check.

    ``test_conformance = conformance_test("encoder", "unary", "unary:tree=false")``
    """
    import pytest

    if not components:
        raise InputError("name at least one component to check")

    @pytest.mark.parametrize("check", _checks_of(kind), ids=lambda each: each.__name__)
    @pytest.mark.parametrize("component", components, ids=_case_name)
    def test(component: Component | str, check: _Check) -> None:
        try:
            _run(check, _admit(kind, component))
        except Inapplicable as reason:
            pytest.skip(str(reason))

    return test


def described(part: Component) -> None:
    require(type(part).__doc__, "give the class a docstring: `qk plugins` shows its first line")
    for name, field in fields(type(part)).items():
        require(field.metadata.get("help"), f"declare {name} with qkcore.option, to give it help")


def _checks_of(kind: str) -> tuple[_Check, ...]:
    if kind in _CHECKS:
        return described, *_CHECKS[kind]
    modules = {
        entry.kind: entry.value.conformance_checks
        for entry in registry().entries()
        if entry.value.conformance_checks
    }
    if kind not in modules:
        advice = suggest(kind, [*KINDS, *modules])
        raise InputError(f"there are no checks for the kind {kind!r}; {advice}")
    return described, *importlib.import_module(modules[kind]).CHECKS


def _admit(kind: str, component: Component | str) -> Any:
    part = create(kind, component)
    if isinstance(part, Executor) and part.qpu_limit is not None:
        raise InputError(
            f"{part.name or type(part).__name__} is charged for QPU time, which checks never "
            "spend; give it options that choose a simulator"
        )
    return part


def _run(check: _Check, part: Component) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QkWarning)  # some checks starve a component on purpose
        check(part)


def _result(check: _Check, part: Component) -> CheckResult:
    try:
        _run(check, part)
    except Inapplicable as reason:
        return CheckResult(check.__name__, "skipped", str(reason))
    except Fault as fault:
        return CheckResult(check.__name__, "failed", str(fault))
    except Exception as error:
        return CheckResult(check.__name__, "failed", _crash(error))
    return CheckResult(check.__name__, "passed")


def _is_under_test(owner: object) -> bool:
    """A component, or the scikit-learn estimator of one."""
    return isinstance(owner, Component) or hasattr(type(owner), "get_params")


def _crash(error: Exception) -> str:
    """The error, and the last line of a component's method that it passed through."""
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if _is_under_test(frame.f_locals.get("self"))
    ]
    problem = f"raised {type(error).__name__}: {' '.join(str(error).split())}"
    if not frames:
        return problem
    frame, line = frames[-1]
    return (
        f"{problem} (in {frame.f_code.co_qualname}, {Path(frame.f_code.co_filename).name}:{line})"
    )
