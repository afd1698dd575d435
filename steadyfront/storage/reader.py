"""Reads run.db, whether its run is live, finished or crashed, without changing a byte of the folder."""

import contextlib
import json
import shutil
import sqlite3
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import numpy as np

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outputs, Status
from steadyfront.protocols.results import Design, Step, WholeDesign
from steadyfront.protocols.space import Floats, Ints, Mask
from steadyfront.protocols.study import Study
from steadyfront.storage.folder import DATABASE, holder, is_running_here
from steadyfront.storage.format import APPLICATION_ID, FORMAT, GENE, format_of
from steadyfront.storage.heartbeat import refuse_if_live
from steadyfront.storage.writer import Revision, RunWriter, revision_of

BENCH_WORKER = "bench"
# Rows a query: without a write-ahead log, the writer waits while one runs.
_CHUNK = 5000
_RETRY_PAUSES = (0.02, 0.1, 0.3)
_DAMAGE = (sqlite3.Error, ValueError, LookupError, TypeError)
_FACTS = {
    "choice", "ending", "epoch", "genes", "identity", "secret", "seed", "session", "source", "stagnation",
    "study", "thinking",
}  # fmt: skip


class Results(NamedTuple):
    """The simulations that have ended, as columns, in the order that they ended. NaN is a missing time."""

    positions: Ints
    ids: Ints
    statuses: list[Status]
    packed_outputs: list[bytes | None]
    errors: list[str]
    seconds: Floats
    workers: list[str]
    finished: Floats


@dataclass(frozen=True)
class StoredRun:
    """All that run.db holds. Designs are in the order of their ids."""

    path: Path
    facts: dict[str, Any]
    design_ids: Ints
    design_repeats: Ints
    genes: Floats
    results: Results
    packed_steps: list[bytes]
    snapshots: dict[int, dict[str, Any]]
    last_position: int
    """The last that a result was given, even if that result has since been removed."""
    whole_designs: Sequence[WholeDesign] = ()
    """With cases. One counts only while all its simulations have succeeded and fit together."""
    whole_design_epochs: Sequence[int] = ()
    revision: Revision | None = None

    @cached_property
    def study(self) -> Study:
        """The study as it was last run. Its files may be elsewhere by now, so its folder is the run's."""
        return Study.of(self.facts["study"], self.facts["source"], self.path.parent)

    @cached_property
    def design_rows(self) -> Ints:
        """For each result, the row of its design."""
        return np.searchsorted(self.design_ids, self.results.ids, side="right") - 1

    @property
    def next_id(self) -> int:
        after_designs = int(self.design_ids[-1] + self.design_repeats[-1]) if len(self.design_ids) else 1
        return max(after_designs, self.last_id_on_bench + 1)

    @property
    def last_id_on_bench(self) -> int:
        """No id up to this one is given again, even if its design is gone: somebody's sheet may have it."""
        return max([self.facts.get("last_asked", 0), *map(int, self.facts.get("excluded", ()))])

    def open_simulations(self) -> list[Design]:
        """Those that `ask` has handed out and that have no result, each with its own id."""
        last = self.facts.get("last_asked", 0)
        if not last:
            return []
        told = set(self.results.ids.tolist())
        designs = zip(self.design_ids.tolist(), self.design_repeats.tolist(), self.genes, strict=True)
        return [
            Design(id, genes)
            for first, count, genes in designs
            for id in range(first, min(first + count, last + 1))
            if id not in told
        ]

    @property
    def spent(self) -> int:
        """The results that count against the budget: all but a warm start's."""
        return int(np.isfinite(self.results.finished).sum())

    @cached_property
    def is_told_by_hand(self) -> Mask:
        """For each result. Those of an `Optimizer` name no worker."""
        has_name = [worker in (BENCH_WORKER, "") for worker in self.results.workers]
        return np.array(
            np.isnan(self.results.seconds) & np.array(has_name, bool) & (self.last_id_on_bench > 0)
        )

    @cached_property
    def own_results(self) -> tuple[Ints, Ints]:
        """The rows where the simulator gave outputs, and where it failed, since the study last changed."""
        results = self.results
        is_own = np.isfinite(results.finished) & (results.positions > self.facts.get("study_changed_at", 0))
        is_own &= ~self.is_told_by_hand
        has_outputs = np.array([packed is not None for packed in results.packed_outputs], dtype=bool)
        return np.flatnonzero(is_own & has_outputs), np.flatnonzero(is_own & ~has_outputs)

    def outputs(self) -> Iterator[Outputs | None]:
        """None for each failure."""
        pairs = zip(self.results.statuses, self.all_outputs(), strict=True)
        return (outputs if status == "ok" else None for status, outputs in pairs)

    def all_outputs(self) -> Iterator[Outputs | None]:
        """With the raw outputs of those that failed for an undefined formula."""
        with _blaming_damage(self.path):
            for packed in self.results.packed_outputs:
                yield None if packed is None else dict(msgpack.unpackb(packed))

    def steps(self) -> list[Step]:
        with _blaming_damage(self.path):
            return [step for packed in self.packed_steps for step in msgpack.unpackb(packed)]


def read_run(folder: Path) -> StoredRun:
    path = folder if folder.is_file() else folder / DATABASE
    if not path.is_file():
        raise InputError(f"{folder} holds no run: there is no {DATABASE} in it.")
    # A run may start, end or be rewritten while it is read; only a fault that stays is damage.
    for pause in _RETRY_PAUSES:
        with contextlib.suppress(OSError, *_DAMAGE), _opened(path) as database:
            return _read(path, database)
        time.sleep(pause)
    if ".db" not in path.suffixes:
        raise InputError(f"{folder} is not a run. Give the folder that holds {DATABASE}, such as runs/NAME.")
    with _blaming_damage(path), _opened(path) as database:
        return _read(path, database)


def read_through(writer: RunWriter) -> StoredRun:
    """As the writer sees it, with the commits of a transaction that is still open."""
    with _blaming_damage(writer.path):
        return _read(writer.path, writer.connection)


def read_for_resume(path: Path) -> StoredRun:
    """For the holder of the lock, before it writes: finds any damage that it would otherwise meet later."""

    def read_facts() -> dict[str, Any]:
        with _blaming_damage(path), _opened(path, is_live=False) as database:
            return _facts(database)

    with _blaming_damage(path), _opened(path, is_live=False) as database:
        stored = _read(path, database)
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise ValueError(verdict.rpartition("\n")[2])
    refuse_if_live(path, stored.facts, read_facts)
    stored.steps()
    deque(stored.outputs(), maxlen=0)
    return stored


@contextlib.contextmanager
def _blaming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except _DAMAGE as error:
        if "locked" in str(error):
            raise InputError(
                f"{path} is locked by another program. Close it there, and try again."
            ) from error
        raise InputError(
            f"{path} is damaged or not a steadyfront run ({error}), and was left untouched. Restore it from a "
            "backup, or start a new run with --warm-start and this run's evaluations.csv."
        ) from error


def _read(path: Path, database: sqlite3.Connection) -> StoredRun:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError("its SQLite application id is not steadyfront's")
    if (version := format_of(database)) > FORMAT:
        raise InputError(
            f"{path} has run format {version}, which is newer than this release's {FORMAT}. "
            "It was left untouched. Upgrade steadyfront to open it."
        )
    revision = revision_of(database)
    facts = _facts(database)
    if missing := _FACTS - facts.keys():
        raise ValueError(f"it lacks the fact {min(missing)}")
    # Each is read before what it refers to, which was committed no later, so nothing can be missing.
    whole = [row for rows in _chunks(database, "whole_designs", "id") for row in rows] if version > 1 else []
    whole_designs = [WholeDesign(id, msgpack.unpackb(packed, use_list=False)) for id, _, packed in whole]
    results = _results(database)
    ids, repeats, genes = _designs(database, facts["genes"])
    steps = [packed for rows in _chunks(database, "steps", "position") for _, packed in rows]
    snapshots = {n: json.loads(text) for rows in _chunks(database, "snapshots", "told") for n, text in rows}
    last_position = database.execute("SELECT max(seq) FROM sqlite_sequence").fetchall()[0][0] or 0
    if _facts(database)["epoch"] != facts["epoch"]:
        raise ValueError("it changed while it was read")
    stored = StoredRun(
        path,
        facts,
        ids,
        repeats,
        genes,
        results,
        steps,
        snapshots,
        last_position,
        whole_designs,
        [row[1] for row in whole],
        revision,
    )
    rows = stored.design_rows
    if ((rows < 0) | (results.ids >= ids[rows] + repeats[rows])).any():
        raise ValueError("a result has no design")
    return stored


@contextlib.contextmanager
def _opened(path: Path, is_live: bool = True) -> Iterator[sqlite3.Connection]:
    """The file itself where SQLite can share it with its writer or needn't recover it, and else a copy."""
    if is_live and is_running_here(path.parent):
        # Not even a peek: closing the file would drop the locks of a writer in this same process.
        needs_copy = False
    else:
        uses_write_ahead_log = _head(path)[18:19] == b"\x02"
        has_open_transaction = any(_head(Path(f"{path}-journal"))[:8])
        needs_copy = uses_write_ahead_log or (has_open_transaction and not (is_live and holder(path.parent)))
    with contextlib.ExitStack() as stack:
        address = f"{path.absolute().as_uri()}?mode=ro"
        if needs_copy:
            address = _copy(path, Path(stack.enter_context(tempfile.TemporaryDirectory()))).as_uri()
        yield stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True, timeout=10)))


def _copy(path: Path, folder: Path) -> Path:
    log_before = _head(Path(f"{path}-wal"))
    shutil.copyfile(path, folder / DATABASE)
    for suffix in ("-wal", "-journal"):
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}{suffix}", folder / f"{DATABASE}{suffix}")
    # The copies fit together unless a writer on another host began its log anew meanwhile.
    if _head(Path(f"{path}-wal")) != log_before:
        raise InputError(f"{path} is changing too fast to be read from this host. Try again.")
    return folder / DATABASE


def _head(path: Path) -> bytes:
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(32)
    return b""


def _facts(database: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in database.execute("SELECT * FROM facts").fetchall()}


def _chunks(database: sqlite3.Connection, table: str, key: str) -> Iterator[Sequence[Any]]:
    """The rows that the table has now, so that a fast writer cannot keep us reading for ever."""
    last, end = -1, database.execute(f"SELECT max({key}) FROM {table}").fetchall()[0][0]
    query = f"SELECT * FROM {table} WHERE {key} > ? AND {key} <= ? ORDER BY {key} LIMIT {_CHUNK}"
    while rows := database.execute(query, (last, end)).fetchall():
        yield rows
        last = rows[-1][0]


def _results(database: sqlite3.Connection) -> Results:
    parts: list[list[Floats]] = [[np.empty(0)] for _ in range(4)]
    statuses: list[Any] = []
    outputs: list[bytes | None] = []
    errors: list[str] = []
    workers: list[str] = []
    texts: dict[str, str] = {}
    for rows in _chunks(database, "results", "position"):
        position, id, status, packed, error, seconds, worker, finished = zip(*rows, strict=True)
        for part, numbers in zip(parts, (position, id, seconds, finished), strict=True):
            part.append(np.array(numbers, dtype=float))
        outputs += packed
        # One object for each distinct text, not one a row.
        for column, values in ((statuses, status), (errors, error), (workers, worker)):
            column.extend(map(texts.setdefault, values, values))
    positions, ids, durations, ends = map(np.concatenate, parts)
    return Results(
        positions.astype(np.intp), ids.astype(np.intp), statuses, outputs, errors, durations, workers, ends
    )


def _designs(database: sqlite3.Connection, length: int) -> tuple[Ints, Ints, Floats]:
    numbers = [np.empty((0, 2), dtype=np.intp)]
    genes = bytearray()
    for rows in _chunks(database, "designs", "id"):
        numbers.append(np.array([row[:2] for row in rows], dtype=np.intp))
        genes += b"".join([row[2] for row in rows])
    ids, repeats = np.concatenate(numbers).T
    return ids, repeats, np.frombuffer(genes, dtype=GENE).reshape(len(ids), length)
