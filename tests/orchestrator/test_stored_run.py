import contextlib
import os
import shutil
import sqlite3
import threading

import pytest

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.errors import InputError
from steadyfront.storage import writer as run_writer
from steadyfront.storage.format import FORMAT
from steadyfront.storage.reader import read_run
from steadyfront.storage.writer import RunWriter
from tests.orchestrator.runs import run
from tests.support import write_study


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def newer(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")


def foreign(path):
    path.unlink()
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE other (x)")


def zeroed(path):
    data = path.read_bytes()
    path.write_bytes(data[:8192] + bytes(len(data) - 8192))


def garbled(column):
    def damage(path):
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            database.execute(column)

    return damage


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (newer, "newer than this release's"),
        (foreign, "not a steadyfront run"),
        (zeroed, "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(b"id,status\n" * 999), "damaged"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "damaged"),
        (garbled("UPDATE results SET outputs = x'c1' WHERE id = 3"), "damaged"),
        (garbled("UPDATE designs SET genes = x'00' WHERE id = 3"), "damaged"),
        (garbled("DELETE FROM designs WHERE id = 3"), "damaged"),
        (garbled("DELETE FROM facts WHERE key = 'study'"), "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_explained_and_left_untouched(tmp_path, damage, reason):
    study = write_study(tmp_path)
    run(study, 10)
    damage(tmp_path / "out/run.db")
    before = contents(tmp_path / "out")
    for use in (lambda: run(study, 20), lambda: RunTables.read(tmp_path / "out")):
        with pytest.raises(InputError, match=reason):
            use()
    assert contents(tmp_path / "out") == before


def test_a_journal_opens_under_any_name(tmp_path):
    run(write_study(tmp_path), 10)
    copy = (tmp_path / "out/run.db").rename(tmp_path / "backup.sqlite")
    assert len(read_run(copy).results.ids) == 10


@pytest.mark.parametrize("name", ["study.toml", "front.csv"])
def test_another_file_given_for_a_run_is_not_called_damaged(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="is not a run\\. Give the folder"):
        read_run(tmp_path / name)


@pytest.mark.parametrize("is_local", [True, False], ids=["write-ahead-log", "rollback-journal"])
def test_a_crash_in_mid_commit_is_read_as_of_the_last_commit_and_left_alone(tmp_path, monkeypatch, is_local):
    monkeypatch.setattr(run_writer, "is_on_local_disk", lambda path: is_local)
    run(write_study(tmp_path), 10)
    with contextlib.closing(RunWriter(tmp_path / "out/run.db")) as writer:
        writer.forget_results([10])
        writer.commit()
        # A small cache makes SQLite write to the files before the commit.
        writer._database.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM results;")
        writer._database.execute("UPDATE designs SET genes = zeroblob(100000)")
        shutil.copytree(tmp_path / "out", tmp_path / "crashed")
    before = contents(tmp_path / "crashed")
    assert len(read_run(tmp_path / "crashed").results.ids) == 9
    assert contents(tmp_path / "crashed") == before
    assert len(run(tmp_path / "study.toml", 12, "crashed").evaluations) == 12


def test_on_a_shared_disk_the_writer_outwaits_a_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(run_writer, "is_on_local_disk", lambda path: False)
    study = write_study(tmp_path)
    run(study, 5)
    reader = sqlite3.connect(tmp_path / "out/run.db", check_same_thread=False)
    reader.executescript("BEGIN; SELECT * FROM results;")
    threading.Timer(1.5, reader.close).start()
    assert len(run(study, 10).evaluations) == 10
