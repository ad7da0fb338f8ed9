"""What the calls of one run share."""

from collections.abc import Mapping

from attrs import define, field

from qk_qiskit.devices.records import Run, StoredPlacement
from qkcore import InputError


@define(kw_only=True)
class Scope:
    """A session, or all of an executor's calls outside one.

    If `recorded`, it is one run of a journal, and answers for all that run's jobs, whichever
    process submitted them. `bills` has each job's QPU seconds by its tag, and `unvisited` the
    journal's calls that the run has paid for and not yet repeated. A `released` run began
    before version 0.3.
    """

    limit: float | None
    run: Run | None = None
    device: str | None = None
    recorded: bool = False
    released: bool = False
    versions: Mapping[str, str] = field(factory=dict)
    bills: dict[str, float] = field(factory=dict)
    placements: dict[str, StoredPlacement] = field(factory=dict)
    unvisited: set[int] = field(factory=set)
    calls: int = 0
    complete: bool = True

    @property
    def spent(self) -> float:
        return sum(self.bills.values())

    @property
    def replay(self) -> bool:
        return self.recorded and self.run is not None and self.run.finished is not None

    @property
    def paid_before(self) -> bool:
        return self.recorded and self.run is not None and self.run.jobs > 0

    def check(self, seconds: float) -> None:
        """Refuse jobs that would take the run past its limit."""
        if self.limit is not None and self.spent + seconds > self.limit:
            raise InputError(
                f"the next jobs need about {seconds:,.1f} QPU seconds on top of {self.spent:,.1f} "
                f"so far, which passes max_qpu_seconds={self.limit:g}, so they were not "
                "submitted; raise it and run again, or use fewer shots"
            )


@define
class Live:
    """All that changes as an executor is used."""

    outside: Scope
    session: Scope | None = None
    extra_shots: int = 0
    told_of_reuse: bool = False
