"""The first stage of a run: what the flags ask for, resolved and checked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import attrs

from qk_lab.runs.algorithms import with_options
from qk_lab.runs.legacy import as_typed_in_a_command
from qk_lab.runs.parts import Parts

if TYPE_CHECKING:
    from qk_lab.runs.study import Study

Flags: TypeAlias = Mapping[str, Any]
"""Values for some of a command's flags, by their names in Python. None leaves one out."""


@attrs.frozen(eq=False)
class Settings:
    """A `study` and its resolved `parts`. `typed` has the parts as the user named them."""

    study: "Study"
    parts: Parts
    typed: Parts

    @classmethod
    def of(cls, study: "Study", typed: Parts) -> Self:
        """Resolve the names, and refuse what cannot run."""
        parts = typed.resolved()
        study.check(parts)
        return cls(study, parts, typed)

    def with_flags(self, flags: Flags) -> "Settings":
        """These settings, as if the flags for parts, `shots` or `total_shots` had been typed."""
        changes, study = dict(flags), self.study
        if "total_shots" in changes:
            algorithm = with_options(study.algorithm, total_shots=changes.pop("total_shots"))
            study = attrs.evolve(study, algorithm=algorithm)
        parts = attrs.evolve(self.parts, **changes).resolved()
        return Settings(study, parts, attrs.evolve(self.typed, **changes))

    def qpu_seconds(self) -> float:
        """The bound on the run's QPU time."""
        return self.study.forecast(self.parts).total.qpu_seconds

    @contextmanager
    def session(self) -> Iterator[Self]:
        """Enclose the run, and give these settings with its seed."""
        with self.parts.session(as_typed_in_a_command(self.study.identity())) as parts:
            yield attrs.evolve(self, parts=parts)
