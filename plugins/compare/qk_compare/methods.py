"""The methods of a grid: which were asked for, which can run, and what to call them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import attrs

import qkcore
from qk_lab import Parts, choose_algorithm, complete_parts, describe
from qk_learn import Algorithm, Task
from qk_tables import plain

KINDS = ("algorithm", "preset", "encoder", "distance", "min_finder", "update")
_CHAIN = ("encoder", "distance", "min_finder")


def _unless_none(spec: str | None) -> str | None:
    return None if spec == "none" else spec


@attrs.frozen(kw_only=True)
class Method:
    """Components as the user wrote them. None leaves one to the preset, then to the default."""

    name: str = ""
    preset: str | None = attrs.field(default=None, converter=_unless_none)
    encoder: str | None = None
    distance: str | None = None
    min_finder: str | None = None
    update: str | None = None
    algorithm: str | None = None

    def configured(self, task: Task, flags: Mapping[str, Any]) -> Algorithm:
        """The algorithm, with those of a grid's flags that it has, and has not been given."""
        return choose_algorithm(
            task, self.algorithm, {**flags, "update": self.update}, strict=False
        )

    def parts(self) -> Parts:
        return Parts(**{kind: getattr(self, kind) for kind in ("preset", *_CHAIN)})

    def input_files(self, task: Task) -> list[Path]:
        """The files that its components read, such as a feature map."""
        algorithm = self.configured(task, {})
        return complete_parts(self.parts(), algorithm).input_files(algorithm)

    def _pipeline(self) -> qkcore.Pipeline:
        if self.algorithm is None:
            return self.parts().pipeline()
        return complete_parts(self.parts(), qkcore.create("algorithm", self.algorithm)).pipeline()

    def refusal(self) -> str | None:
        """Why these components do not combine. A wrong name or option is raised."""
        settings = qkcore.create("preset", self.preset).settings() if self.preset else {}
        for kind in (*_CHAIN, "update", "algorithm"):
            if spec := getattr(self, kind) or settings.get(kind):
                qkcore.create(kind, spec)
        if self.algorithm:
            algorithm = qkcore.create("algorithm", self.algorithm)
            options = describe(algorithm)["options"]
            if self.update and "update" not in options:
                return f"{algorithm.name} takes no --update"
            if options.get("total_shots") is not None:
                return "a grid varies --shots, which total_shots replaces; use `qk cluster`"
        try:
            self._pipeline()
        except qkcore.InputError as error:
            return str(error)
        return None

    def given(self) -> list[str]:
        return [spec for kind in KINDS if (spec := getattr(self, kind))]

    def title(self) -> str:
        """An algorithm or preset with its overrides, or else the chain with its defaults."""
        if self.preset or self.algorithm:
            return " + ".join(self.given())
        pipeline = self._pipeline()
        chain = [getattr(self, kind) or getattr(pipeline, kind).name for kind in _CHAIN]
        return " + ".join(filter(None, [*chain, self.update]))


def combinations(choices: Mapping[str, Sequence[str]]) -> list[Method]:
    """Every way to take one choice of each kind that has any."""
    given = {kind: specs for kind, specs in choices.items() if specs}
    picks = product(*given.values()) if given else ()
    return [Method(**dict(zip(given, pick, strict=True))) for pick in picks]


def one_for_each_encoder() -> list[Method]:
    """The default, then each other encoder with the first estimator that suits it."""
    installed = qkcore.registry().entries
    default = qkcore.Pipeline().encoder.name
    methods = [Method()]
    for encoder in (entry for entry in installed("encoder") if entry.name != default):
        own = [it.name for it in installed("distance") if it.distribution == encoder.distribution]
        distances = None, *own, "inversion"
        trials = (Method(encoder=encoder.name, distance=distance) for distance in distances)
        if found := next(filter(_works, trials), None):
            methods.append(found)
    return methods


def _works(method: Method) -> bool:
    """Whether the parts combine, and measure the encoder's distance and not one of their own."""
    try:
        if method.refusal():
            return False
        return method.parts().pipeline().distance.metric is None
    except qkcore.QkError:
        return False


def runnable(methods: Iterable[Method]) -> tuple[list[Method], list[str]]:
    """The methods whose components combine, each once and named, and a notice for each other."""
    kept: dict[str, Method] = {}
    refused: dict[str, str] = {}
    for method in methods:
        if reason := method.refusal():
            refused[method.name or " + ".join(method.given())] = reason
            continue
        named = attrs.evolve(method, name=method.name or method.title())
        if kept.setdefault(named.name, named).title() != named.title():
            raise qkcore.InputError(f"two different methods are named {named.name!r}")
    if not kept:
        raise qkcore.InputError(next(iter(refused.values())))
    return list(kept.values()), [plain(f"left out {name}: {why}") for name, why in refused.items()]
