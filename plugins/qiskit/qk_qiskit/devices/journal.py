"""The SQLite record of runs, their calls and their jobs. docs/hardware.md gives the format."""

import io
import json
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from qk_lab import RunKey
from qk_qiskit.devices.calls import Call
from qk_qiskit.devices.planning import Job
from qk_qiskit.devices.records import Entry, Run, StoredJob, StoredPlacement
from qk_qiskit.devices.schema import APPLICATION_ID, LATER_TABLES, TABLES, VERSION
from qkcore import InputError, Outcomes, QkError

_MOST_COUNTS = 2**22  # Earlier versions make no larger call, so they can read all that they need.


class _Damaged(Exception):
    pass


def _pack(array: NDArray[Any]) -> bytes:
    np.save(buffer := io.BytesIO(), array, allow_pickle=False)
    return zlib.compress(buffer.getvalue(), 1)


def _unpack(blob: bytes) -> NDArray[Any]:
    try:
        return np.asarray(np.load(io.BytesIO(zlib.decompress(blob)), allow_pickle=False))
    except (zlib.error, ValueError, TypeError, EOFError):
        raise _Damaged("a stored array cannot be read") from None


def _pack_outcomes(seen: Outcomes) -> bytes:
    """A count for every outcome if they are few, or else a record for each that was seen."""
    if seen.batch << seen.width <= _MOST_COUNTS:
        return _pack(seen.dense())
    fields = [("row", "<i8"), ("bits", "?", (seen.width,)), ("count", "<i8")]
    records = np.empty(len(seen.rows), fields)
    records["row"], records["bits"], records["count"] = seen.rows, seen.bits, seen.counts
    return _pack(records)


def _unpack_outcomes(blob: bytes, slots: bytes) -> Outcomes:
    stored = _unpack(blob)
    if stored.dtype.names is None:
        return Outcomes.from_dense(stored)
    return Outcomes.of(len(_served(slots)), stored["row"], stored["bits"], stored["count"])


def _served(slots: bytes) -> NDArray[Any]:
    return np.unique(_unpack(slots)[0])


def _from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise _Damaged("a stored value cannot be read") from None


def read_journal(path: str | Path = "~/.qkcore/journal.sqlite") -> list[StoredJob]:
    """Every finished job with its counts, oldest first, whichever version ran it."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"there is no journal at {file}")
    with open_journal(file) as journal:
        return journal.finished_jobs()


@contextmanager
def open_journal(path: Path | None) -> Iterator["Journal"]:
    """The journal at `path`, made if need be; with no path, one that is kept nowhere."""
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the journal {path} cannot be made: {error.strerror}") from None
    try:
        connection = sqlite3.connect(path or ":memory:", timeout=60, isolation_level=None)
        with closing(connection):
            yield Journal(connection, path)
    except (sqlite3.DatabaseError, _Damaged) as error:
        if isinstance(error, sqlite3.OperationalError) and error.sqlite_errorname != "SQLITE_ERROR":
            raise QkError(f"the journal {path} cannot be used: {error}") from None
        raise InputError(
            f"the journal {path} is damaged ({error}) and was left as it is; restore it, or name "
            "another with journal=FILE, which pays for its jobs again"
        ) from None


class Journal:
    """Each write is on disk before its method returns."""

    def __init__(self, connection: sqlite3.Connection, path: Path | None) -> None:
        self._sql = connection.execute
        self.path = path
        if self._is_empty():
            self._sql("BEGIN IMMEDIATE")
            if self._is_empty():  # still, now that no other process can write
                for statement in TABLES + LATER_TABLES:
                    self._sql(statement)
                self._sql(f"PRAGMA application_id = {APPLICATION_ID}")
                self._sql(f"PRAGMA user_version = {VERSION}")
            self._sql("COMMIT")
        if self._one("PRAGMA application_id") != APPLICATION_ID:
            raise InputError(f"{path} is not a qkcore journal, and was left as it is")
        if (version := self._one("PRAGMA user_version")) > VERSION:
            raise InputError(
                f"the journal {path} has format {version}, newer than this qk-qiskit's {VERSION}, "
                "and was left as it is; upgrade qk-qiskit, or name another with journal=FILE"
            )

    def _one(self, query: str) -> Any:
        return self._sql(query).fetchone()[0]

    def _is_empty(self) -> bool:
        marks = "SELECT count(*) FROM sqlite_master", "PRAGMA application_id", "PRAGMA user_version"
        # SQLite reads a file of one byte as an empty database.
        stray = self.path is not None and self.path.stat().st_size == 1
        return not (stray or any(map(self._one, marks)))

    def turn(self) -> AbstractContextManager[object]:
        """Keeps other processes and threads from submitting. It is freed if the holder dies."""
        return FileLock(f"{self.path}.lock") if self.path else nullcontext()

    def start(self, key: str, backend: str, settings: str, seed: int | None, fresh: bool) -> Run:
        """The run to go on with, which is a new one if none fits.

        A `qk_lab.RunKey` also finds the run by the key that version 0.1 gave it.
        """
        if (verdict := self._one("PRAGMA integrity_check(1)")) != "ok":
            raise _Damaged(" ".join(verdict.split()))
        with self.turn():
            for statement in LATER_TABLES:
                self._sql(statement)
            found = self._sql(
                """SELECT runs.id, seed, finished,
                    (SELECT device FROM calls WHERE run = runs.id ORDER BY id DESC) AS latest,
                    count(jobs.id) AS paid
                FROM runs LEFT JOIN calls ON run = runs.id
                    LEFT JOIN jobs ON call = calls.id AND state != 'unsent'
                WHERE key IN (:key, :released) AND settings = :settings
                    AND :backend IN (backend, latest)
                    AND (seed = :seed OR :seed IS NULL AND NOT seeded)
                    AND (NOT :fresh OR fresh AND finished IS NULL)
                GROUP BY runs.id ORDER BY paid > 0 DESC, runs.id DESC""",
                {"key": key, "backend": backend, "settings": settings, "fresh": fresh}
                | {"seed": None if seed is None else str(seed)}
                | {"released": key.released if isinstance(key, RunKey) else None},
            ).fetchone()
            if found:
                return Run(found[0], int(found[1]), *found[2:])
            chosen = secrets.randbits(32) if seed is None else seed
            added = self._sql(
                "INSERT INTO runs (key, backend, settings, seed, seeded, fresh) "
                "VALUES (?, ?, ?, ?, ?, ?) RETURNING id",
                (key, backend, settings, str(chosen), seed is not None, fresh),
            )
            return Run(added.fetchall()[0][0], chosen)

    def finish(self, run: int) -> None:
        query = "UPDATE runs SET finished = CURRENT_TIMESTAMP WHERE id = ? AND finished IS NULL"
        self._sql(query, (run,))

    def end_fresh(self, run: int) -> None:
        """`fresh=true` no longer resumes this run, and so starts another."""
        self._sql("UPDATE runs SET fresh = 0 WHERE id = ? AND fresh", (run,))

    def note(self, run: int, name: str) -> Any:
        query = "SELECT value FROM notes WHERE run = ? AND name = ?"
        found = self._sql(query, (run, name)).fetchone()
        return found and _from_json(found[0])

    def set_note(self, run: int, name: str, value: object) -> None:
        self._sql("REPLACE INTO notes VALUES (?, ?, ?)", (run, name, json.dumps(value)))

    def paid_runs_without(self, note: str, key: str) -> set[int]:
        """The runs of this key that have sent a job, and lack this note."""
        query = """SELECT run FROM jobs JOIN calls ON call = calls.id JOIN runs ON run = runs.id
            WHERE key = ? AND state != 'unsent'"""
        runs = {run for (run,) in self._sql(query, (key,)).fetchall()}
        has_notes = self._one("SELECT count(*) FROM sqlite_master WHERE name = 'notes'")
        return {run for run in runs if not (has_notes and self.note(run, note))}

    def bills(self, run: int) -> dict[str, float]:
        """The QPU seconds of each of the run's jobs, by its tag."""
        query = """SELECT tag, seconds FROM jobs JOIN calls ON call = calls.id
            WHERE run = ? AND state != 'unsent'"""
        return dict(self._sql(query, (run,)).fetchall())

    def paid_calls(self, run: int) -> set[int]:
        """The run's calls with a job that has given counts or still may."""
        query = """SELECT call FROM jobs JOIN calls ON call = calls.id
            WHERE run = ? AND state NOT IN ('unsent', 'failed')"""
        return {number for (number,) in self._sql(query, (run,)).fetchall()}

    def has_call_like(self, run: int, call: Call) -> bool:
        """Whether the run has a call that differs from this one in its angles at most."""
        query = "SELECT 1 FROM calls WHERE run = ? AND hash = ?"
        return bool(self._sql(query, (run, call.hash)).fetchall())

    def find_call(self, run: int, call: Call) -> tuple[int, str] | None:
        """The number and device of the same call, if the run has made it before."""
        query = "SELECT id, device, numbers FROM calls WHERE run = ? AND hash = ? ORDER BY id"
        for number, device, numbers in self._sql(query, (run, call.hash)).fetchall():
            if call.matches(_unpack(numbers)):
                return number, device
        return None

    def add_call(self, run: int, call: Call, device: str) -> int:
        query = "INSERT INTO calls (run, hash, device, numbers) VALUES (?, ?, ?, ?) RETURNING id"
        numbers = _pack(call.numbers if self.path else np.empty(0))
        return int(self._sql(query, (run, call.hash, device, numbers)).fetchall()[0][0])

    def placements(self, call: int) -> dict[str, StoredPlacement]:
        """The placement that this call was the first to use, if any, by its structure."""
        query = "SELECT structure, qubits, circuits FROM placements WHERE call = ?"
        return {
            structure: StoredPlacement(tuple(map(tuple, _from_json(qubits))), circuits)
            for structure, qubits, circuits in self._sql(query, (call,)).fetchall()
        }

    def add_placement(self, call: int, structure: str, placement: StoredPlacement) -> None:
        values = call, structure, json.dumps(placement.qubits), placement.circuits
        self._sql("REPLACE INTO placements VALUES (?, ?, ?, ?)", values)

    def entries(self, call: int) -> list[Entry]:
        """The call's jobs that were sent, or may have been."""
        return self._entries("call = ? AND state != 'unsent' ORDER BY jobs.id", call)

    def failures(self, run: int) -> list[Entry]:
        return self._entries("run = ? AND state = 'failed' ORDER BY jobs.id", run)

    def unsettled(self, run: int, most: int) -> list[Entry]:
        """The run's latest finished jobs that are still booked at their estimates."""
        clause = "run = ? AND state = 'done' AND NOT settled ORDER BY jobs.id DESC LIMIT ?"
        return self._entries(clause, run, most)

    def _entries(self, clause: str, *values: int) -> list[Entry]:
        query = f"""SELECT tag, shots, slots, state, seconds, job_id, counts, cap, settled, overran
            FROM jobs JOIN calls ON call = calls.id LEFT JOIN charges USING (tag) WHERE {clause}"""
        found = self._sql(query, values).fetchall()
        return [
            Entry(
                tag=tag,
                job=Job(shots, *_unpack(slots)),
                state=state,
                seconds=seconds,
                job_id=job_id,
                outcomes=_unpack_outcomes(counts, slots) if state == "done" else None,
                cap=cap,
                settled=bool(settled),
                overran=bool(overran),
            )
            for tag, shots, slots, state, seconds, job_id, counts, cap, settled, overran in found
        ]

    def finished_jobs(self) -> list[StoredJob]:
        query = """SELECT run, call, device, job_id, seconds, slots, counts
            FROM jobs JOIN calls ON call = calls.id WHERE state = 'done' ORDER BY jobs.id"""
        return [
            StoredJob(
                run, call, device, name, seconds, _served(slots), _unpack_outcomes(counts, slots)
            )
            for run, call, device, name, seconds, slots, counts in self._sql(query).fetchall()
        ]

    def add_job(self, call: int, content: str, job: Job, seconds: float) -> Entry:
        """Record a job before it is sent, under a tag by which the service can find it."""
        tag, slots = f"qkcore-{secrets.token_hex(12)}", _pack(np.stack([job.rows, job.wanted]))
        self._sql(
            "INSERT INTO jobs (call, hash, tag, state, seconds, shots, slots) "
            "VALUES (?, ?, ?, 'sending', ?, ?, ?)",
            (call, content, tag, seconds, job.shots, slots),
        )
        return Entry(tag=tag, job=job, state="sending", seconds=seconds)

    def update(self, entry: Entry) -> Entry:
        """Counts that another process stored first are kept."""
        counts = entry.outcomes and _pack_outcomes(entry.outcomes)
        self._sql("BEGIN IMMEDIATE")
        self._sql(
            "UPDATE jobs SET state = ?, job_id = ?, counts = ? WHERE tag = ? AND state != 'done'",
            (entry.state, entry.job_id, counts, entry.tag),
        )
        self._sql("UPDATE jobs SET seconds = ? WHERE tag = ?", (entry.seconds, entry.tag))
        charge = entry.tag, entry.cap, entry.settled, entry.overran
        self._sql("REPLACE INTO charges VALUES (?, ?, ?, ?)", charge)
        self._sql("COMMIT")
        return entry
