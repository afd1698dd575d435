"""Writes run.db. docs/reference/run-format.md describes the format, and `reader` reads it."""

import contextlib
import json
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias

from steadyfront.protocols.errors import RunError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design, Step, WholeDesign
from steadyfront.protocols.wire import encode
from steadyfront.storage.format import GENE, upgrade
from steadyfront.system.files import is_on_local_disk, rename_unless_taken, sync_folder

SIDE_FILES = ("-wal", "-shm", "-journal")

_INSERT_DESIGN = "INSERT OR REPLACE INTO designs VALUES (?, ?, ?)"
_INSERT_RESULT = "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)"
_SET_FACT = "INSERT OR REPLACE INTO facts VALUES (?, ?)"
_LOCKED_OUT_SECONDS = 3600.0


Revision: TypeAlias = tuple[Any, ...]
_OWNER = "SELECT key, value FROM facts WHERE key IN ('session', 'writer') ORDER BY key"


def revision_of(database: sqlite3.Connection) -> Revision:
    """Differs after any commit that adds a design, a result or a step, and after a change of writer."""
    ends = database.execute(
        "SELECT (SELECT max(id) FROM designs), (SELECT max(seq) FROM sqlite_sequence), "
        "(SELECT max(position) FROM steps)"
    )
    return (*ends.fetchall(), *database.execute(_OWNER).fetchall())


class RunWriter:
    """Changes gather in memory, and `commit` makes all of them durable or none.

    On some shared file systems the folder's lock holds within one node only. So the first commit claims the
    run, if nobody has changed it since it was read, and each later one checks that the claim still stands.
    """

    def __init__(self, path: Path, revision: Revision | None = None) -> None:
        """`revision` is that of the stored run from which the caller works. The default is the present one."""
        self.path = path
        self._token = secrets.token_hex(8)
        self._claim: Revision | None = None
        self._statements: list[tuple[str, Sequence[Any]]] = []
        self._designs: list[tuple[int, int, bytes]] = []
        self._results: list[tuple[Any, ...]] = []
        self._steps: list[Step] = []
        self._is_upgraded = False
        with self._translated_errors():
            self._database = sqlite3.connect(path, isolation_level=None, timeout=1.0, check_same_thread=False)
            self._prepare()
            self._revision = revision or revision_of(self._database)

    @classmethod
    def create(cls, path: Path, facts: Mapping[str, Any]) -> None:
        """Built under another name, so that a crash leaves a whole database or none."""
        draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.new")
        try:
            for stale in (
                *path.parent.glob(f"{path.name}*.new"),
                *(Path(f"{path}{end}") for end in SIDE_FILES),
            ):
                stale.unlink(missing_ok=True)
            with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as database:
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA fullfsync = ON; BEGIN")
                upgrade(database)
                database.executemany(_SET_FACT, [(key, json.dumps(value)) for key, value in facts.items()])
                database.execute("COMMIT")
            rename_unless_taken(draft, path)
            sync_folder(path.parent)
        except (sqlite3.Error, OSError) as error:
            raise RunError(f"Cannot create {path}: {error}. Is the disk full?") from error

    @property
    def connection(self) -> sqlite3.Connection:
        """For reading what an open transaction has written."""
        return self._database

    @property
    def has_changes(self) -> bool:
        return bool(self._results or self._designs or self._steps or self._statements)

    def add_designs(self, designs: Iterable[Design], repeats: int) -> None:
        self._designs += [(id, repeats, genes.astype(GENE, copy=False).tobytes()) for id, genes in designs]

    def add_result(self, id: int, outcome: Outcome, finished: float | None) -> None:
        """`finished` is in seconds of run time, or None for a result that a warm start brought."""
        self._results.append((id, *_ending(outcome), outcome.seconds, outcome.worker, finished))

    def amend_result(self, id: int, outcome: Outcome) -> None:
        """The same simulation, as other formulas see it."""
        statement = "UPDATE results SET status = ?, outputs = ?, error = ? WHERE id = ?"
        self._statements.append((statement, (*_ending(outcome), id)))

    def add_whole_designs(self, designs: Iterable[WholeDesign], epoch: int) -> None:
        statement = "INSERT INTO whole_designs VALUES (?, ?, ?)"
        self._statements += [(statement, (id, epoch, encode(simulations))) for id, simulations in designs]

    def forget_whole_designs(self, ids: Iterable[int]) -> None:
        self._statements += [("DELETE FROM whole_designs WHERE id = ?", (id,)) for id in ids]

    def add_steps(self, steps: Iterable[Step]) -> None:
        self._steps += steps

    def add_snapshot(self, told: int, snapshot: Mapping[str, Any]) -> None:
        self._statements.append(
            ("INSERT OR REPLACE INTO snapshots VALUES (?, ?)", (told, json.dumps(snapshot)))
        )

    def set_facts(self, **facts: Any) -> None:
        self._statements += [(_SET_FACT, (key, json.dumps(value))) for key, value in facts.items()]

    def forget_steps(self) -> None:
        self._statements.append(("DELETE FROM steps", ()))

    def forget_snapshots(self) -> None:
        self._statements.append(("DELETE FROM snapshots", ()))

    def forget_results(self, ids: Iterable[int]) -> None:
        gone = set(ids)
        self._results = [result for result in self._results if result[0] not in gone]
        self._statements += [("DELETE FROM results WHERE id = ?", (id,)) for id in gone]

    def forget_designs(self, ids: Iterable[int]) -> None:
        self._statements += [("DELETE FROM designs WHERE id = ?", (id,)) for id in ids]

    def commit(self) -> None:
        if not self.has_changes:
            return
        database = self._database
        with self._translated_errors():
            if not (is_part := database.in_transaction):
                self._patiently("BEGIN IMMEDIATE")
            try:
                self._check_claim()
                if not self._is_upgraded:
                    upgrade(database)
                for statement, values in self._statements:
                    database.execute(statement, values)
                database.executemany(_INSERT_DESIGN, self._designs)
                database.executemany(_INSERT_RESULT, self._results)
                if self._steps:
                    database.execute("INSERT INTO steps VALUES (NULL, ?)", (encode(self._steps),))
                claim = self._claim if self._claim and not self._statements else self._owner()
                if not is_part:
                    self._patiently("COMMIT")
                self._claim = claim
            finally:
                if database.in_transaction and not is_part:
                    database.execute("ROLLBACK")
        self._statements, self._designs, self._results, self._steps = [], [], [], []
        self._is_upgraded = True

    @contextlib.contextmanager
    def transaction(self) -> Iterator[Self]:
        """All the changes and commits inside become durable together at its end, or none does."""
        with self._translated_errors():
            self._patiently("BEGIN IMMEDIATE")
        try:
            yield self
            self.commit()
            with self._translated_errors():
                self._patiently("COMMIT")
        finally:
            self._statements, self._designs, self._results, self._steps = [], [], [], []
            if self._database.in_transaction:
                self._database.execute("ROLLBACK")

    def checkpoint(self) -> None:
        """Moves the write-ahead log into run.db, for whoever copies that file alone after a crash."""
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        """Leaves one plain file, unless a reader is in the way. What is not committed is dropped."""
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()

    def _prepare(self) -> None:
        # A write-ahead log is unsafe between hosts.
        mode = "WAL" if is_on_local_disk(self.path) else "PERSIST"
        self._patiently(f"PRAGMA journal_mode = {mode}")
        self._patiently("PRAGMA synchronous = FULL")
        # On macOS, an ordinary sync stops at the drive's cache.
        self._patiently("PRAGMA fullfsync = ON")

    def _owner(self) -> Revision:
        return tuple(self._database.execute(_OWNER).fetchall())

    def _check_claim(self) -> None:
        if self._claim is None and revision_of(self._database) == self._revision:
            self._database.execute(_SET_FACT, ("writer", json.dumps(self._token)))
        elif self._claim != self._owner():
            raise RunError(
                f"Another process {'has taken over' if self._claim else 'is writing to'} {self.path}, so this one "
                "stops. Its lock did not hold, as happens between the nodes of some shared file systems. "
                "Every stored result is safe."
            )

    def _patiently(self, statement: str) -> None:
        # Retried here rather than inside SQLite, where no signal could reach us.
        give_up = time.monotonic() + _LOCKED_OUT_SECONDS
        while True:
            try:
                self._database.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                    raise
                time.sleep(0.01)

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            busy = "locked" in str(error)
            advice = (
                "Close the program that has it open"
                if busy
                else "If the disk or quota is full, free some space"
            )
            raise RunError(
                f"Cannot write to {self.path}: {error}. Every result committed so far is safe. "
                f"{advice}, then run the same command to resume."
            ) from error


def _ending(outcome: Outcome) -> tuple[str, bytes | None, str]:
    outputs, error = outcome.raw if outcome.outputs is None else outcome.outputs, outcome.error
    return (
        outcome.status,
        None if outputs is None else encode(outputs),
        error and error.encode(errors="replace").decode(),
    )
