"""From what a user typed to an algorithm with its options."""

from collections.abc import Mapping
from typing import Any

import attrs

import qkcore
from qk_lab.runs.parts import Parts
from qk_learn import Algorithm, Task
from qkcore import InputError, MismatchError, options_of

DEFAULT_ALGORITHMS: Mapping[Task, str] = {
    "cluster": "k-means",
    "classify": "k-nn",
    "regress": "k-nn-regression",
}
OPTIONAL_PARTS = ("encoder", "distance", "min_finder", "preset")
_ANY_SHIFT = 1e30  # stands for --tol inf, since options and JSON take only finite numbers


def choose_algorithm(
    task: Task, spec: str | None, flags: Mapping[str, Any], strict: bool = True
) -> Algorithm:
    """The algorithm that `spec` names, with an option set by each flag that is not None.

    A flag that it has no option for, or that `spec` contradicts, is refused if `strict`, or else
    passed over.
    """
    spec = spec or DEFAULT_ALGORITHMS[task]
    algorithm: Algorithm = qkcore.create("algorithm", spec)
    if algorithm.task != task:
        entries = qkcore.registry().entries("algorithm")
        suitable = ", ".join(entry.name for entry in entries if entry.value.task == task)
        raise InputError(
            f"{algorithm.name} is for `qk {algorithm.task}`; to {task}, choose from {suitable}"
        )
    options = options_of(algorithm)
    given = {name: value for name, value in flags.items() if value is not None}
    if given.get("tol") == float("inf"):
        given["tol"] = _ANY_SHIFT
    if not strict:
        open_names = options.keys() - typed_options(spec)
        given = {name: value for name, value in given.items() if name in open_names}
    for name, value in given.items():
        if name not in options:
            known = f"its options are {', '.join(options)}" if options else "it has no options"
            raise InputError(f"{algorithm.name} takes no {flag_for(name)}; {known}")
        if name in typed_options(spec) and value != options[name]:
            raise InputError(f"{flag_for(name)} and --algorithm both give {name}; leave one out")
    return with_options(algorithm, **given)


def complete_parts(parts: Parts, algorithm: Algorithm) -> Parts:
    """`parts`, with the algorithm's own choice wherever neither a flag nor the preset made one."""
    typed = [kind for kind in OPTIONAL_PARTS if getattr(parts, kind) is not None]
    preset = qkcore.create("preset", parts.preset).settings() if parts.preset else {}
    own = {
        kind: spec
        for kind, spec in algorithm.defaults.items()
        if kind in OPTIONAL_PARTS and kind not in typed and kind not in preset
    }
    completed = attrs.evolve(parts, **own)
    try:
        completed.pipeline()  # a misspelt name is refused before scikit-learn's slow import
    except MismatchError as error:
        if error.kind != "distance" or "distance" in algorithm.estimator().get_params(deep=False):
            raise
        remedy = f"{algorithm.name} takes no --distance, so choose another --encoder"
        raise InputError(f"{error.reason}; {remedy}") from None
    taken = algorithm.estimator().get_params(deep=False)
    for kind in typed:
        if kind not in taken:
            raise InputError(f"{algorithm.name} takes no {flag_for(kind)}")
    return completed


def with_options(algorithm: Any, **options: Any) -> Algorithm:
    changed: Algorithm = attrs.evolve(algorithm, **options) if options else algorithm
    return changed


def typed_options(spec: str) -> set[str]:
    """The names of the options in ``name:option=value,option=value``."""
    items = spec.partition(":")[2].split(",")
    return {item.partition("=")[0].strip().replace("-", "_") for item in items} - {""}


def flag_for(option: str) -> str:
    return f"-{option}" if len(option) == 1 else f"--{option.replace('_', '-')}"
