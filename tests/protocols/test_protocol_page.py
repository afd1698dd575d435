"""docs/reference/protocol.md against what the code sends, reads and limits."""

import dataclasses
import re
import shlex
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from steadyfront.evaluators.studies import open_study
from steadyfront.evaluators.workers import worker
from steadyfront.orchestrator import worker_loop
from steadyfront.orchestrator.network import server, worker_check, worker_under_test
from steadyfront.orchestrator.scheduling import assignments, dispatcher, quarantine
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols import wire
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import RunError
from tests.support import write_study

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/reference/protocol.md").read_text(encoding="utf-8")
WORKER = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


def section(title):
    return PAGE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def fields(text):
    return set(re.findall(r"^\| `(.+?)` \|", text, re.MULTILINE))


def documented(title):
    parts = section(title).split("\n### ")[1:]
    return {part.partition("\n")[0].strip("`"): fields(part) for part in parts}


def spied(message, read, prefix=""):
    """A message that notes in `read` which of its fields are looked at."""

    class Spy(dict):
        def get(self, key, default=None):
            read.add(prefix + key)
            return super().get(key, default)

    results = [spied(entry, read, "results[].") for entry in message.get("results", ())]
    return Spy(message | {"results": results})


def test_the_page_has_every_field_that_the_dispatcher_reads_or_sends_and_no_other():
    policy = dispatcher.Policy("token", "local", {}, ["f"], 1.0, 0)
    books = dispatcher.Dispatcher(policy, Tickets("00", 1), Pacing(1))
    read = defaultdict(set)

    def hear(kind, **message):
        books.on_message(b"a", spied({"type": kind, **message}, read[kind]), 0)

    books.submit({"id": id, "seed": 1, "x": {}} for id in (1, 2, 3))
    hear("ready", token="wrong")
    hear("ready", token="token", protocol=1, slots=3, acks=True)
    books.assign(0)
    first, second, _ = (job["ticket"] for job in books.outbox[-1][1]["jobs"])
    hear(
        "results",
        results=[{"ticket": first, "y": {"f": 1}, "withdraw": [9]}, {"ticket": second, "error": "no"}],
    )
    for mark in ("check", "confirm"):
        books.submit_check({"id": len(mark), "seed": 1, "x": {}, mark: True}, books.workers[b"a"], 0)
    books.on_tick(100)
    books.stop_workers()
    hear("goodbye", error="no", token="local")
    # The run loop looks at this one.
    read["goodbye"].add("mistake")
    assert read == documented("From the worker")

    sent = {"ping": set()}
    for _, message in books.outbox:
        sent[message["type"]] = sent.get(message["type"], set()) | {
            *message,
            *(f"jobs[].{key}" for job in message.get("jobs", ()) for key in job),
        } - {"type"}
    assert sent == documented("From the run")


def test_the_page_has_every_type_that_either_side_writes():
    files = [Path(module.__file__) for module in (worker, assignments, dispatcher, server, worker_loop)]
    written = {kind for file in files for kind in re.findall(r'\{\s*"type": "(\w+)"', file.read_text())}
    assert written == {*documented("From the worker"), *documented("From the run")}


def test_the_page_has_the_connection_file_and_the_limits():
    assert PAGE.startswith(f"# Protocol {wire.PROTOCOL}\n")
    assert fields(section("The connection file")) == {field.name for field in dataclasses.fields(Connection)}
    rows = re.findall(r"^\| (.+?) \| ([\d,]+) \|", section("Limits and times"), re.MULTILINE)
    limits = {name: int(value.replace(",", "")) for name, value in rows}
    depth = limits.pop("Depth of its arrays and maps")
    nested = [
        wire.decode(b"\x82\xa4type\xa1x\xa1y" + b"\x91" * lists + b"\x01") for lists in (depth - 1, depth)
    ]
    assert [message is not None for message in nested] == [True, False]
    assert limits == {
        "Bytes in a worker's message": wire.LARGEST_MESSAGE,
        "Items in all its arrays and maps": wire.MOST_ITEMS,
        "Characters of an `error`": wire.LONGEST_ERROR,
        "Slots of a worker": wire.MOST_SLOTS,
        "Seconds between heartbeats": server.HEARTBEAT_SECONDS,
        "Seconds to answer a heartbeat": server.SILENCE_SECONDS,
        "Seconds of grace after a time-out": dispatcher.GRACE_SECONDS,
        "Seconds of grace for a full worker": dispatcher._FULL_WORKER_GRACE_SECONDS,
        "Seconds to claim a job after a resume": worker_loop._CLAIM_SECONDS,
        "Workers lost with one job, plus `retries`": quarantine.MOST_LOSSES,
    }


def check_worker(folder, old="", new=""):
    """Checks the page's worker after one edit, and returns what was said."""
    assert old in WORKER
    (folder / "worker.py").write_text(WORKER.replace(old, new).replace("poll(3000)", "poll(100)"))
    said = []
    command = shlex.join([sys.executable, str(folder / "worker.py")])
    worker_check.check_worker(
        command, open_study(str(write_study(folder))), {"a": 0.25, "b": 0.5}, said.append
    )
    return "\n".join(said)


def test_the_pages_worker_passes_check(tmp_path):
    said = check_worker(tmp_path)
    assert 'evaluates a job: {"f": 0.25, "g": 1.25}' in said
    assert said.endswith("ok      connects with CURVE\nThe worker speaks protocol 1.")


def test_check_notes_a_worker_without_curve(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_under_test, "SECOND_TRY_SECONDS", 0.2)
    assert "need --no-encrypt: its handshake failed" in check_worker(
        tmp_path, '"server_public_key" in connection', "False"
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("zmq.DEALER", "zmq.REQ", "Use a DEALER socket, not REQ"),
        ("msgpack.packb(ready)", "json.dumps(ready).encode()", "it sent JSON"),
        ('connection["token"]', '"secret"', "would refuse it: its token is wrong"),
        ('job["ticket"]', 'job["id"]', "a result's ticket is 1. Echo"),
        ("[result]", "result", "an array of maps, even for a single result"),
        ('"g":', '"G":', r'returned no "g" \(it returned f, G\)'),
        (
            '["type"] == "evaluate"',
            '["type"] != "welcome"',
            "(?s)ignores unknown .* status 1.*KeyError: 'jobs'",
        ),
        ('message["jobs"]', 'message["jobs"][:1]', "no result for 1 of the 2 jobs"),
        ("        socket.send(msgpack.packb(ready))\n", "", "finds a resumed run: no ready"),
        ("break", "pass", "ends at stop: it is still running"),
    ],
)
def test_check_says_what_a_worker_does_wrong(tmp_path, monkeypatch, old, new, message):
    if re.search("no result|no ready|still running", message):
        monkeypatch.setattr(worker_check, "ANSWER_SECONDS", 2.0)
    with pytest.raises(RunError, match=message):
        check_worker(tmp_path, old, new)
