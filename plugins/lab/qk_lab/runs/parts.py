"""The choices that every run shares, and the record of what they resolved to."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import attrs

import qkcore
from qk_lab.runs.description import describe
from qk_lab.runs.identity import Identity, RunKey, essence, run_key
from qk_lab.runs.legacy import released_key
from qk_learn import Algorithm

T = TypeVar("T")
FORMAT = 1  # of the documents that --json prints
_KINDS = ("encoder", "distance", "min_finder", "executor")


@attrs.frozen(kw_only=True)
class Parts:
    """A user's choices for a run. None leaves a choice to the preset, then to the default."""

    encoder: qkcore.Encoder | str | None = None
    distance: qkcore.DistanceEstimator | str | None = None
    min_finder: qkcore.MinFinder | str | None = None
    executor: qkcore.Executor | str | None = None
    preset: qkcore.Preset | str | None = None
    shots: qkcore.Shots = None
    seed: int | None = None
    listeners: Sequence[qkcore.Listener] = ()

    def pipeline(self) -> qkcore.Pipeline:
        parts = self.encoder, self.distance, self.min_finder, self.executor
        return qkcore.Pipeline(*parts, self.seed, preset=self.preset, listeners=self.listeners)

    def resolved(self) -> Self:
        """These choices, with a component in place of each name, and with one executor.

        A file is then read only once, and a device compiles each circuit only once.
        """
        pipeline = self.pipeline()
        kinds = [kind for kind in _KINDS if kind == "executor" or getattr(self, kind)]
        return attrs.evolve(self, **{kind: getattr(pipeline, kind) for kind in kinds})

    def arguments(self) -> dict[str, Any]:
        """The same choices as keyword arguments of an estimator."""
        given = attrs.asdict(self, recurse=False)
        del given["listeners"]
        given["random_state"] = given.pop("seed")
        return given

    def input_files(self, algorithm: Algorithm | None = None) -> list[Path]:
        """The files that a run of these components and `algorithm` reads, such as a journal."""
        components = self._components(algorithm) if algorithm else self._components()
        chosen = algorithm.update if algorithm else None
        if update := chosen or self.pipeline().settings.get("update"):
            # The run may use no centroid update. One that does will refuse a bad name itself.
            with suppress(qkcore.InputError):
                components.append(qkcore.create("update", update))
        return [path for component in components for path in component.input_files()]

    def _components(self, *more: qkcore.Component) -> list[qkcore.Component]:
        pipeline = self.pipeline()
        preset = [qkcore.create("preset", self.preset)] if self.preset else []
        return [*(getattr(pipeline, kind) for kind in _KINDS), *more, *preset]

    @contextmanager
    def session(self, *identity: object) -> Iterator[Self]:
        """Enclose a whole run, and give these choices with one executor instance and a seed.

        `identity` is one `Identity`, or else the command, its data and its other settings in a
        fixed order. With the parts, it lets an executor that keeps a journal tell a resumed run
        from a new one.
        """
        executor = self.pipeline().executor
        with executor.session(self._key(_as_identity(identity)), self.seed) as seed:
            yield attrs.evolve(self, executor=executor, seed=seed)

    def remember(self, name: str, choose: Callable[[], T]) -> T | None:
        """Within a session: what `choose` gives, a JSON value, or gave when this run first began.

        So a choice that depends on the device, such as a budget, survives an interruption. It is
        None for a journalled run that began without making this choice.
        """
        return self.pipeline().executor.remember(name, choose)

    def _key(self, identity: Identity) -> RunKey:
        pipeline = self.pipeline()
        preset = qkcore.create("preset", self.preset) if self.preset else None
        choices: dict[str, object] = {"preset": preset}
        for kind in _KINDS[:-1]:
            usual = pipeline.settings.get(kind) or getattr(qkcore.Pipeline(), kind)
            if essence(part := getattr(pipeline, kind)) != essence(qkcore.create(kind, usual)):
                choices[kind] = part
        if self.shots != pipeline.settings.get("shots"):
            choices["shots"] = self.shots
        used = [*(getattr(pipeline, kind) for kind in _KINDS), preset, *identity.settings.values()]
        origins = [describe(part) for part in used if isinstance(part, qkcore.Component)]
        versions = {each["distribution"]: each["version"] for each in origins if each["version"]}
        released = None
        if identity.released is not None:
            released = released_key(identity.released, attrs.asdict(self, recurse=False))
        return run_key(identity, choices, released, versions)

    def document(self, cost: qkcore.Cost, *more: qkcore.Component) -> dict[str, Any]:
        """The keys that every run's JSON document starts with. `more` are further components."""
        executor = self.pipeline().executor
        return {
            "format": FORMAT,
            "seed": self.seed,
            "components": {part.kind: describe(part) for part in self._components(*more)},
            "noisy_executor": qkcore.as_typed(executor) if executor.capabilities.noisy else None,
            "cost": attrs.asdict(cost),
        }


def _as_identity(given: tuple[object, ...]) -> Identity:
    if len(given) == 1 and isinstance(given[0], Identity):
        return given[0]
    return Identity("", {"arguments": given}, released=given)
