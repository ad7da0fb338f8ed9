"""One call of an executor: take what the journal has, and pay only for the rest."""

import warnings

import numpy as np
from attrs import define, evolve, field

from qk_qiskit.devices.calls import Call
from qk_qiskit.devices.compiler import Compiler, Work
from qk_qiskit.devices.journal import Journal
from qk_qiskit.devices.planning import Job, Planner
from qk_qiskit.devices.provider import JobFailed, NotSubmitted, Order, Provider
from qk_qiskit.devices.records import Entry, Run
from qk_qiskit.devices.scope import Scope
from qkcore import Circuit, InputError, Ints, Outcomes, QkError, QkWarning

_OVERRUN = 3  # times its estimate that a job may take, since a job that is stopped is lost
_ASKED_AGAIN = 4  # finished jobs whose charge is looked up before each submission


@define
class Dispatch:
    """After `outcomes`, `entries` holds the call's jobs and `resumed` how many it had before."""

    journal: Journal
    run: Run
    scope: Scope
    provider: Provider
    compiler: Compiler
    circuit: Circuit
    shots: Ints
    call: Call
    entries: list[Entry] = field(factory=list, init=False)
    resumed: int = field(default=0, init=False)

    def outcomes(self) -> Outcomes:
        with self.journal.turn():
            number = self._recall()
            missing = self.shots - sum(e.job.shots_by_row(len(self.shots)) for e in self.entries)
            if missing.any():
                self._submit_all(number, missing)
        return self._collected()

    def _recall(self) -> int | None:
        """Take up what the journal has of this call, and give its number there."""
        found = self.journal.find_call(self.run.id, self.call)
        if found is None:
            if self.scope.replay or self.scope.unvisited:
                raise self._missed()
            return None
        number, self.scope.device = found
        self.scope.unvisited.discard(number)
        self.scope.placements |= self.journal.placements(number)
        traced = map(self._traced, self.journal.entries(number))
        self.entries = [entry for entry in traced if entry.state in ("submitted", "done")]
        self.resumed = len(self.entries)
        return number

    def _missed(self) -> InputError:
        """The run has left the path that it took before, so going on would pay for it again."""
        self.journal.end_fresh(self.run.id)
        same_shape = self.journal.has_call_like(self.run.id, self.call)
        difference = "other angles" if same_shape else "other circuits or shots"
        then = self.journal.note(self.run.id, "versions") or {"qkcore": "0.1.0"}
        changes = [
            f"{name} was {then[name]} and is {version}"
            for name, version in self.scope.versions.items()
            if then.get(name, version) != version
        ]
        cause = ", ".join(changes) or "the code or its input has changed"
        return InputError(
            f"the journal has this run, but its call {self.scope.calls + 1} now has {difference} "
            f"than were paid for ({cause}), so nothing was submitted; go back to what made the "
            "run, or pay for a new one by running again with the executor's option fresh=true; "
            f"the counts stay in {self.journal.path} as run {self.run.id}"
        )

    def _traced(self, entry: Entry) -> Entry:
        """Learn what became of a job whose submission or fetching was cut short."""
        if entry.state not in ("sending", "submitted"):
            return entry
        if not self.provider.can_fetch(entry.job_id):
            name = f"job {entry.job_id}" if entry.job_id else "a job"
            notice = f"{name} was in flight on {self.scope.device}, which cannot retrieve it"
            warnings.warn(f"{notice}, so it is sent again", QkWarning, stacklevel=2)
            return self._record(evolve(entry, state="failed", settled=True))
        if entry.state == "submitted":
            return entry
        job_id = self.provider.search(entry.tag)
        return self._record(evolve(entry, state="submitted" if job_id else "unsent", job_id=job_id))

    def _record(self, entry: Entry) -> Entry:
        self.scope.bills[entry.tag] = 0.0 if entry.state == "unsent" else entry.seconds
        return self.journal.update(entry)

    def _submit_all(self, number: int | None, missing: Ints) -> None:
        work = self.compiler.prepare(self.circuit, self.scope)
        self.scope.device = work.backend.name
        planner = self._reckoned(work.planner, number)
        jobs = planner.plan(missing)
        seconds = [planner.seconds(job) for job in jobs]
        self.scope.check(sum(seconds))
        self.provider.check_quota(work.backend, sum(seconds))
        if number is None:
            number = self.journal.add_call(self.run.id, self.call, work.backend.name)
        if self.journal.path and work.structure not in self.scope.placements:
            self.scope.placements[work.structure] = work.placement.stored
            self.journal.add_placement(number, work.structure, work.placement.stored)
        for job, estimate in zip(jobs, seconds, strict=True):
            self.scope.check(estimate)
            entry = self._sent(number, job, estimate, work)
            if not self.provider.keeps_jobs:
                entry = self._fetched(entry, len(self.entries))
            self.entries.append(entry)

    def _reckoned(self, planner: Planner, number: int | None) -> Planner:
        """Book earlier jobs at their real charges, and give a planner that knows of overruns."""
        if self.scope.recorded:
            self.scope.bills = self.journal.bills(self.run.id)
            failed = self.journal.failures(self.run.id)
            for entry in self.journal.unsettled(self.run.id, _ASKED_AGAIN):
                self._record(self._charged(entry))
        else:
            earlier = [] if number is None else self.journal.entries(number)
            failed = [entry for entry in earlier if entry.state == "failed"]
        for entry in failed:
            entry = self._record(self._charged(self._diagnosed(entry)))
            if entry.overran:
                planner = planner.after_overrun(entry.job, max(entry.seconds, entry.cap or 0))
        return planner

    def _diagnosed(self, entry: Entry) -> Entry:
        """Version 0.1 did not record why a job failed, so ask again."""
        if entry.cap is not None or not self.provider.can_fetch(entry.job_id):
            return entry
        entry = evolve(entry, cap=_OVERRUN * entry.seconds)
        try:
            self._outcomes_of(entry, 0)
        except JobFailed as failure:
            return _failed(entry, failure)
        return entry

    def _charged(self, entry: Entry) -> Entry:
        if entry.settled or (seconds := self.provider.charge(str(entry.job_id))) is None:
            return entry
        return evolve(entry, seconds=seconds, settled=True)

    def _sent(self, number: int, job: Job, estimate: float, work: Work) -> Entry:
        cap = max((self.scope.limit or 0) - self.scope.spent, _OVERRUN * estimate)
        entry = self.journal.add_job(number, self.call.hash_of(job), job, estimate)
        entry = self._record(evolve(entry, cap=cap))
        rng = np.random.default_rng([self.call.stream, len(self.entries)])
        order = Order(job, work.backend, work.placement, work.values, entry.tag, cap, rng)
        try:
            job_id = self.provider.submit(order)
        except NotSubmitted:
            self._record(evolve(entry, state="unsent"))
            raise
        return self._record(evolve(entry, state="submitted", job_id=job_id))

    def _collected(self) -> Outcomes:
        """Fetch every job before reporting one that failed, so that the others are kept."""
        parts = []
        failures = []
        for place, entry in enumerate(self.entries):
            try:
                done = entry if entry.state == "done" else self._fetched(entry, place)
                assert done.outcomes is not None
                parts.append((entry.job.served, done.outcomes))
            except JobFailed as failure:
                failures.append(failure)
        if len(failures) > 1:
            raise QkError(f"{len(failures)} jobs failed, and of the first, {failures[0]}")
        if failures:
            raise failures[0]
        return Outcomes.joined(self.circuit.batch, parts)

    def _fetched(self, entry: Entry, place: int) -> Entry:
        try:
            outcomes = self._outcomes_of(entry, place)
        except JobFailed as failure:
            self._record(self._charged(_failed(entry, failure)))
            advice = "the other jobs' counts are kept, and the same command submits only the rest"
            if failure.overran:
                advice += ", in smaller jobs with more time, if max_qpu_seconds leaves room"
            raise JobFailed(f"{failure}; {advice}") from None
        entry = self._record(evolve(entry, state="done", outcomes=outcomes))
        return self._record(self._charged(entry))

    def _outcomes_of(self, entry: Entry, place: int) -> Outcomes:
        rng = np.random.default_rng([self.call.stream, place, 1])
        found = self.provider.fetch(str(entry.job_id), entry.job, len(self.circuit.measured), rng)
        return found if isinstance(found, Outcomes) else Outcomes.from_dense(found)


def _failed(entry: Entry, failure: JobFailed) -> Entry:
    """Until its charge is known, a job that overran is taken to have used all its time."""
    if not failure.overran:
        return evolve(entry, state="failed", cap=entry.cap or 0.0)
    cap = entry.cap or _OVERRUN * entry.seconds
    return evolve(entry, state="failed", cap=cap, seconds=cap, overran=True)
