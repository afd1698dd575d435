"""What keeps a run safe from a second writer, a stranger, a held-up loop and a message that it cannot use."""

import contextlib
import dataclasses
import json
import time

import msgpack
import numpy as np
import pytest
import zmq

from steadyfront.evaluators.workers.worker import connect
from steadyfront.orchestrator.network import server
from steadyfront.orchestrator.network.listening import Listening
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.wire import MOST_ITEMS, encode, flat_outputs
from steadyfront.storage import heartbeat
from steadyfront.storage.reader import read_run
from steadyfront.storage.writer import RunWriter
from tests.orchestrator.runs import run
from tests.remote import Peer, ThreadedRun
from tests.support import PLANE, calls, wait_for, write_study


def add(writer, id, a):
    writer.add_designs([Design(id, np.array([a, 0.0]))], 1)
    writer.add_result(id, Outcome("ok", {"f": a, "g": 0.0}), 1.0)
    writer.commit()


@pytest.mark.parametrize("is_local", [True, False])
def test_of_two_writers_that_no_lock_keeps_apart_only_one_goes_on(tmp_path, monkeypatch, is_local):
    monkeypatch.setattr("steadyfront.storage.writer.is_on_local_disk", lambda path: is_local)
    path = run(write_study(tmp_path), 2).stored.path
    first = RunWriter(path)
    add(first, 3, 0.3)
    stale = RunWriter(path, read_run(path).revision)
    add(first, 4, 0.4)
    with pytest.raises(RunError, match="Another process is writing"):
        add(stale, 4, 0.9)
    second = RunWriter(path, read_run(path).revision)
    add(second, 5, 0.5)
    with pytest.raises(RunError, match="Another process has taken over"):
        add(first, 5, 0.9)
    add(second, 6, 0.6)
    assert second._database.execute("PRAGMA fullfsync").fetchone() == (1,)
    for writer in (first, stale, second):
        writer.close()
    stored = read_run(path)
    assert stored.genes[2:6, 0].tolist() == [y["f"] for y in stored.outputs()][2:] == [0.3, 0.4, 0.5, 0.6]


def test_a_live_run_is_not_taken_over_when_its_lock_is_gone(tmp_path, background):
    study = write_study(tmp_path)
    first = background(
        "run", study, "--out=out", "--evaluations=2", "--seed=1", "--inline", env={"GATE_FROM": "2"}
    )
    wait_for(lambda: len(calls(tmp_path)) == 2)
    (tmp_path / "out/run.lock").unlink()
    with pytest.raises(InputError, match=f"in use: process {first.pid} on"):
        run(study, 2)
    first.kill()
    first.wait()
    assert len(run(study, 2).evaluations) == 2


def test_a_run_on_another_host_is_live_only_if_its_heart_beats(tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeat, "STALE_SECONDS", 0.05)
    monkeypatch.setattr(heartbeat, "_POLL_SECONDS", 0.01)
    facts = {"ending": None, "heartbeat": {"host": "elsewhere", "pid": 7, "time": time.time() + 3600}}
    heartbeat.refuse_if_live(tmp_path, facts, lambda: facts)
    monkeypatch.setattr(heartbeat, "STALE_SECONDS", 60)
    with pytest.raises(InputError, match="process 7 on elsewhere"):
        heartbeat.refuse_if_live(tmp_path, facts, lambda: {"heartbeat": heartbeat.heartbeat()})


@pytest.fixture
def served():
    dispatcher = Dispatcher(Policy("token", "local", {}, ["f"], None, 0), Tickets("00", 1), Pacing(1))
    with contextlib.closing(server.Server(dispatcher)) as served:
        yield served


def completes_handshake(connection):
    ends = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
    with (
        connect(connection, ends | zmq.EVENT_HANDSHAKE_SUCCEEDED) as peer,
        peer.get_monitor_socket() as events,
    ):
        assert events.poll(60_000)
        event = int.from_bytes(events.recv_multipart()[0][:2], "little")
        peer.disable_monitor()
        return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_only_holders_of_the_secrets_complete_a_handshake(served, tmp_path):
    local = served.listen_locally("local")
    remote = served.listen(Listening("127.0.0.1", encrypt=True), "token", tmp_path)
    public, secret = (key.decode() for key in zmq.curve_keypair())
    assert completes_handshake(local) and completes_handshake(remote)
    for stranger in (
        Connection(local.address, "local"),
        dataclasses.replace(local, token="guess"),
        dataclasses.replace(remote, client_public_key=public, client_secret_key=secret),
        dataclasses.replace(local, address=remote.address),
    ):
        assert not completes_handshake(stranger)


def test_the_socket_is_read_while_the_loop_is_held_up_and_nothing_is_lost(served, monkeypatch):
    monkeypatch.setattr(server, "_HELD_UP_SECONDS", 0.01)
    with connect(served.listen_locally("local")) as peer:
        peer.sndtimeo = 60_000
        for slots in [1, 2] * 6000 + [3, 1]:
            peer.send(encode({"type": "ready", "protocol": 1, "token": "local", "slots": slots, "name": "a"}))
        peer.send(encode({"type": "last"}))
        wait_for(lambda: len(served._inbox._backlog) == 4)
        served.dispatch(0)
    assert served._dispatcher.slots == 1 and "last" in served._dispatcher.notices[0]


def test_a_message_that_cannot_be_used_fails_its_job_with_a_notice(tmp_path):
    def results(ticket, **y):
        return {"type": "results", "results": [{"ticket": ticket, "y": {"f": 1, "g": 2, **y}}]}

    mistakes = {
        "it sent JSON": lambda ticket: [json.dumps(results(ticket)).encode()],
        "several frames": lambda ticket: [b"", encode(results(ticket))],
        "a key that is an array": lambda ticket: [encode(results(ticket, modes={(1, 2): 3}))],
        f"more than {MOST_ITEMS:,} items": lambda ticket: [encode(results(ticket, x=[0] * (MOST_ITEMS + 1)))],
        "an array of maps": lambda ticket: [encode({"type": "results", "results": {"ticket": ticket}})],
        "ticket, unchanged": lambda ticket: [encode(results(7))],
        "not just one msgpack map": lambda ticket: [encode(results(ticket)["results"])],
    }
    running = ThreadedRun(write_study(tmp_path), 2 * len(mistakes), tmp_path / "out")
    worker = Peer(running.file, name="mine").ready()
    for frames in mistakes.values():
        worker.socket.send_multipart(frames(worker.job()["ticket"]))
        while "check" in (job := worker.job()):
            worker.answer(job)
        worker.send(results(job["ticket"], modes={1: 10.5, 2.5: None}))
    rows = running.rows()
    worker.close()
    for reason, failed, good in zip(mistakes, rows[::2], rows[1::2], strict=True):
        assert reason in failed["error"] and reason in running.said
        assert json.loads(good["modes"]) == {"1": 10.5, "2.5": None}


def test_every_numpy_scalar_is_a_number():
    kinds = {np.dtype(code).type for code in np.typecodes["AllInteger"] + np.typecodes["Float"] + "?"}
    for kind in kinds:
        given = {"a": kind(1), "b": np.array(kind(1)), "c": np.ones(2, kind), "d": {np.int8(3): kind(1)}}
        flat = msgpack.unpackb(encode(flat_outputs(given)))
        assert (flat["a"], flat["b"], json.loads(flat["c"]), json.loads(flat["d"])) == (
            1,
            1,
            [1, 1],
            {"3": 1},
        )
    assert isinstance(flat_outputs({"a": np.clongdouble(1 + 2j)})["a"], str)


LISTS = """
import numpy
def simulate(x):
    return {"f": x["a"], **{f"p{n}": numpy.linspace(-1e-7, x["b"], 100_000) / 3 for n in range(5)}}
"""


def test_several_lists_of_100000_items_pass_from_both_kinds_of_worker(tmp_path):
    study = write_study(tmp_path, PLANE + '[formulas]\ng = "3 * last(p4)"', LISTS)
    running = ThreadedRun(study, 1, tmp_path / "out")
    worker = Peer(running.file).ready()
    job = worker.job()
    y = {"f": 0, **{f"p{n}": [job["x"]["b"] / 3] * 100_000 for n in range(5)}}
    worker.send({"type": "results", "results": [{"ticket": job["ticket"], "y": y}]})
    running.rows()
    worker.close()
    rows = list(
        run(study, 2, inline=False, keys={"run.seed": read_run(tmp_path / "out").facts["seed"]}).evaluations
    )
    assert [row["g"] for row in rows] == [pytest.approx(row["b"]) for row in rows] and len(rows) == 2
