"""`tell` is killed before each statement that writes, and before each change of a file."""

import itertools
import json
import os
import shutil
import signal
import sqlite3
import sys

FILE_CHANGES = ("os.rename", "os.remove", "os.truncate")
STATEMENTS = (
    "BEGIN",
    "COMMIT",
    "DELETE",
    "INSERT INTO",
    "INSERT OR REPLACE INTO designs",
    "PRAGMA journal_mode",
)


def kill_at(moment):
    moments, connect = itertools.count(), sqlite3.connect

    def step(counts):
        if counts and next(moments) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, **keys):
        database = connect(*arguments, **keys)
        database.set_trace_callback(lambda text: step(text.startswith(STATEMENTS)))
        return database

    sqlite3.connect = traced
    sys.addaudithook(lambda event, what: step(event in FILE_CHANGES or (event == "open" and what[1] == "w")))


def standing(rig):
    return json.loads(rig.type("status runs/rig --json")), list(rig.run.evaluations)


def test_a_killed_tell_leaves_the_run_as_it_was_before_or_after(rig):
    rig.use_cases()
    rows = rig.measured(rig.ask(6))
    rig.tell(rows[:3])
    sheet = [rows[0] | {"use": -1}, rows[2] | {"status": "excluded"}, rows[4] | {"spark": 2}, rows[5]]
    sheet.append({"case": 1, "spark": 9, "use": 0, "nox": 0})
    run, saved = rig.folder / "runs/rig", rig.folder / "saved"
    shutil.copytree(run, saved)
    before, tables_before = standing(rig), (run / "evaluations.csv").read_text()
    rig.tell(sheet, "--replace")
    after, tables_after = standing(rig), (run / "evaluations.csv").read_text()
    assert before[0]["front"] != after[0]["front"]

    seen = []
    for moment in itertools.count():
        shutil.rmtree(run)
        shutil.copytree(saved, run)
        if not (child := os.fork()):
            try:
                kill_at(moment)
                rig.type("tell rig.toml day.csv --replace")
            finally:
                os._exit(0)
        if not os.waitpid(child, 0)[1]:
            break
        seen.append([before, after].index(standing(rig)))
        assert (run / "evaluations.csv").read_text() in (tables_before, tables_after)
        if moment % 5 == 0:
            rig.tell(sheet, "--replace")
            assert standing(rig) == after and (run / "evaluations.csv").read_text() == tables_after
    assert seen == sorted(seen) and seen.count(0) > 10 and seen.count(1) > 3
