"""The SQLite record of runs, their calls and their jobs. docs/hardware.md gives the format."""

import io
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

import numpy as np
from attrs import frozen
from filelock import FileLock
from numpy.typing import NDArray

from qk_ibm.identity import Call
from qk_ibm.planning import Job
from qkcore import InputError, Ints, QkError

VERSION = 1
APPLICATION_ID = int.from_bytes(b"qkjl")
_TABLES = (
    """CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL,
    backend TEXT NOT NULL,
    settings TEXT NOT NULL,
    seed TEXT NOT NULL,
    seeded INTEGER NOT NULL,
    fresh INTEGER NOT NULL,
    started TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    finished TEXT
)""",
    """CREATE TABLE calls (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    hash TEXT NOT NULL,
    device TEXT NOT NULL,
    numbers BLOB NOT NULL
)""",
    """CREATE TABLE jobs (
    id INTEGER PRIMARY KEY,
    call INTEGER NOT NULL REFERENCES calls,
    hash TEXT NOT NULL,
    tag TEXT NOT NULL UNIQUE,
    job_id TEXT,
    state TEXT NOT NULL CHECK (state IN ('sending', 'unsent', 'submitted', 'done', 'failed')),
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    seconds REAL NOT NULL,
    shots INTEGER NOT NULL,
    slots BLOB NOT NULL,
    counts BLOB
)""",
    "CREATE INDEX calls_by_hash ON calls (run, hash)",
    "CREATE INDEX jobs_by_call ON jobs (call)",
)

State = Literal["sending", "unsent", "submitted", "done", "failed"]


@frozen
class Run:
    """A run as it stood when it was looked up. `device` is that of its latest call."""

    id: int
    seed: int
    finished: str | None = None
    device: str | None = None
    jobs: int = 0


@frozen(eq=False)
class Entry:
    """A job that has been, or may have been, paid for."""

    tag: str
    job: Job
    state: State
    seconds: float
    job_id: str | None = None
    counts: Ints | None = None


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
        self._sql, self._path = connection.execute, path
        if self._is_empty():
            self._sql("BEGIN IMMEDIATE")
            if self._is_empty():  # still, now that no other process can write
                for statement in _TABLES:
                    self._sql(statement)
                self._sql(f"PRAGMA application_id = {APPLICATION_ID}")
                self._sql(f"PRAGMA user_version = {VERSION}")
            self._sql("COMMIT")
        if self._one("PRAGMA application_id") != APPLICATION_ID:
            raise InputError(f"{path} is not a qkcore journal, and was left as it is")
        if (version := self._one("PRAGMA user_version")) > VERSION:
            raise InputError(
                f"the journal {path} has format {version}, newer than this qk-ibm's {VERSION}, "
                "and was left as it is; upgrade qk-ibm, or name another with journal=FILE"
            )

    def _one(self, query: str) -> Any:
        return self._sql(query).fetchone()[0]

    def _is_empty(self) -> bool:
        marks = "SELECT count(*) FROM sqlite_master", "PRAGMA application_id", "PRAGMA user_version"
        # SQLite reads a file of one byte as an empty database.
        stray = self._path is not None and self._path.stat().st_size == 1
        return not (stray or any(map(self._one, marks)))

    def turn(self) -> AbstractContextManager[object]:
        """Keeps other processes and threads from submitting. It is freed if the holder dies."""
        return FileLock(f"{self._path}.lock") if self._path else nullcontext()

    def start(self, key: str, backend: str, settings: str, seed: int | None, fresh: bool) -> Run:
        """The run to go on with, which is a new one if none fits."""
        if (verdict := self._one("PRAGMA integrity_check(1)")) != "ok":
            raise _Damaged(" ".join(verdict.split()))
        with self.turn():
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
                | {"released": getattr(key, "released", None)},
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

    def seconds(self, run: int) -> float:
        query = """SELECT total(seconds) FROM jobs JOIN calls ON call = calls.id
            WHERE run = ? AND state != 'unsent'"""
        return float(self._sql(query, (run,)).fetchone()[0])

    def find_call(self, run: int, call: Call) -> tuple[int, str] | None:
        """The number and device of the same call, if the run has made it before."""
        query = "SELECT id, device, numbers FROM calls WHERE run = ? AND hash = ? ORDER BY id"
        for number, device, numbers in self._sql(query, (run, call.hash)).fetchall():
            if call.matches(_unpack(numbers)):
                return number, device
        return None

    def add_call(self, run: int, call: Call, device: str) -> int:
        query = "INSERT INTO calls (run, hash, device, numbers) VALUES (?, ?, ?, ?) RETURNING id"
        numbers = _pack(call.numbers if self._path else np.empty(0))
        return int(self._sql(query, (run, call.hash, device, numbers)).fetchall()[0][0])

    def entries(self, call: int) -> list[Entry]:
        """The call's jobs that have given counts or still may."""
        query = """SELECT tag, shots, slots, state, seconds, job_id, counts FROM jobs
            WHERE call = ? AND state NOT IN ('unsent', 'failed') ORDER BY id"""
        entries = []
        for tag, shots, slots, state, seconds, job_id, blob in self._sql(query, (call,)).fetchall():
            counts = _unpack(blob) if state == "done" else None
            entries.append(Entry(tag, Job(shots, *_unpack(slots)), state, seconds, job_id, counts))
        return entries

    def add_job(self, call: int, content: str, job: Job, seconds: float) -> Entry:
        """Record a job before it is sent, under a tag by which the service can find it."""
        tag, slots = f"qkcore-{secrets.token_hex(12)}", _pack(np.stack([job.rows, job.wanted]))
        self._sql(
            "INSERT INTO jobs (call, hash, tag, state, seconds, shots, slots) "
            "VALUES (?, ?, ?, 'sending', ?, ?, ?)",
            (call, content, tag, seconds, job.shots, slots),
        )
        return Entry(tag, job, "sending", seconds)

    def update(self, entry: Entry) -> Entry:
        counts = None if entry.counts is None else _pack(entry.counts)
        self._sql(
            "UPDATE jobs SET state = ?, job_id = ?, seconds = ?, counts = ? "
            "WHERE tag = ? AND state != 'done'",
            (entry.state, entry.job_id, entry.seconds, counts, entry.tag),
        )
        return entry
