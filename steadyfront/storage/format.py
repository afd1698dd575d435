"""The layout of run.db, and how an older one is brought up to date. See docs/reference/run-format.md."""

import sqlite3

import numpy as np

APPLICATION_ID = int.from_bytes(b"STDF")
GENE = np.dtype("<f8")

# What each format adds to the one before it. A released step never changes.
_STEPS = (
    (
        "CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE designs (id INTEGER PRIMARY KEY, repeats INTEGER NOT NULL, genes BLOB NOT NULL)",
        """CREATE TABLE results (
            position INTEGER PRIMARY KEY AUTOINCREMENT, id INTEGER NOT NULL UNIQUE, status TEXT NOT NULL,
            outputs BLOB, error TEXT NOT NULL, seconds REAL, worker TEXT NOT NULL, finished REAL
        )""",
        "CREATE TABLE steps (position INTEGER PRIMARY KEY, steps BLOB NOT NULL)",
        "CREATE TABLE snapshots (told INTEGER PRIMARY KEY, snapshot TEXT NOT NULL)",
    ),
    (
        "CREATE TABLE whole_designs (id INTEGER PRIMARY KEY, epoch INTEGER NOT NULL, simulations BLOB NOT NULL)",
    ),
)
FORMAT = len(_STEPS)


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def upgrade(database: sqlite3.Connection) -> None:
    """Call it inside a transaction. An empty database has format 0."""
    if steps := _STEPS[format_of(database) :]:
        for statement in (statement for step in steps for statement in step):
            database.execute(statement)
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
