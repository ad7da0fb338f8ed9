"""The journal's tables. docs/hardware.md explains their columns."""

VERSION = 1
APPLICATION_ID = int.from_bytes(b"qkjl")
TABLES = (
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
# Version 0.1 neither has nor needs these, and so can still read and replay its runs.
LATER_TABLES = (
    """CREATE TABLE IF NOT EXISTS notes (
    run INTEGER NOT NULL REFERENCES runs,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (run, name)
)""",
    """CREATE TABLE IF NOT EXISTS placements (
    call INTEGER NOT NULL REFERENCES calls,
    structure TEXT NOT NULL,
    qubits TEXT NOT NULL,
    circuits BLOB NOT NULL,
    PRIMARY KEY (call, structure)
)""",
    """CREATE TABLE IF NOT EXISTS charges (
    tag TEXT PRIMARY KEY REFERENCES jobs (tag),
    cap REAL,
    settled INTEGER NOT NULL,
    overran INTEGER NOT NULL
)""",
)
