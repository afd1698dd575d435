"""A listening run over real sockets, among workers that the tests play."""

import json
import shlex
import socket
import stat
import time

import psutil
import pytest

from steadyfront.orchestrator import worker_loop
from steadyfront.orchestrator.network import server
from steadyfront.orchestrator.network.listening import Listening, _is_loopback
from steadyfront.orchestrator.progress import Monitor
from steadyfront.protocols.errors import InputError
from tests.remote import Peer, ThreadedRun
from tests.support import wait_for, write_study


@pytest.fixture
def start(tmp_path):
    study = write_study(tmp_path)
    return lambda evaluations, keys=None, **request: ThreadedRun(
        study, evaluations, tmp_path / "out", keys, **request
    )


def test_a_lost_workers_job_goes_to_another_until_too_many_have_died_of_it(start):
    run = start(2)
    jobs = []
    for _ in range(4):
        victim = Peer(run.file).ready()
        jobs.append(victim.job())
        wait_for(lambda: run.latest.slots == 1)
        victim.close()
        wait_for(lambda: run.latest.slots == 0)
    assert {job["id"] for job in jobs} == {1}
    assert len({job["ticket"] for job in jobs}) == 4
    wait_for(lambda: run.latest.failed)
    survivor = Peer(run.file, name="survivor").ready()
    survivor.answer(survivor.job())
    survivor.expect("stop")
    survivor.close()
    lost, done = run.rows()
    assert (lost["status"], done["status"], done["worker"]) == ("failed", "ok", "survivor")
    assert "4 workers were lost" in lost["error"]


def test_a_worker_that_reads_nothing_while_1100_others_come_and_go_keeps_its_job(start, monkeypatch):
    monkeypatch.setattr(server, "HEARTBEAT_SECONDS", 0.1)
    monkeypatch.setattr(server, "SILENCE_SECONDS", 2.0)
    run = start(1)
    busy = Peer(run.file, name="busy").ready()
    job = busy.job()
    since = time.monotonic()
    for _ in range(22):
        visitors = [Peer(run.file) for _ in range(50)]
        for visitor in visitors:
            visitor.ready()
        for visitor in visitors:
            visitor.expect("welcome")
            assert not [message for message in visitor.unread() if message["type"] == "evaluate"]
            visitor.close()
    wait_for(lambda: run.latest.slots == 1 and time.monotonic() > since + 2.5)
    assert run.latest.busy == 1
    assert len(busy.unread()) < 10
    busy.answer(job)
    assert [row["worker"] for row in run.rows()] == ["busy"]
    busy.close()


def test_the_run_enforces_a_time_out_on_a_worker_that_ignores_cancel(start):
    run = start(2, {"evaluator.timeout": 2})
    deaf = Peer(run.file, name="deaf").ready()
    job = deaf.job()
    assert deaf.expect("cancel")["tickets"] == [job["ticket"]]
    other = Peer(run.file, name="other").ready()
    second = other.job()
    deaf.answer(job)
    other.answer(second)
    assert [(row["status"], row["worker"]) for row in run.rows()] == [("timeout", "deaf"), ("ok", "other")]
    deaf.close()
    other.close()


def test_a_pause_of_the_run_counts_towards_no_time_out(start, monkeypatch):
    run = start(1, {"evaluator.timeout": "10m"})
    worker = Peer(run.file).ready()
    job = worker.job()
    now = Monitor.now
    monkeypatch.setattr(Monitor, "now", lambda monitor: now(monitor) + 3600)
    wait_for(lambda: run.latest.seconds > 3600)
    worker.answer(job)
    assert [row["status"] for row in run.rows()] == ["ok"]
    worker.close()


def test_a_worker_that_queues_keeps_its_own_time(start):
    run = start(1, {"evaluator.timeout": 0.05})
    worker = Peer(run.file, queues=True).ready()
    job = worker.job()
    time.sleep(1.5)
    worker.answer(job)
    assert [row["status"] for row in run.rows()] == ["ok"]
    worker.close()


def test_a_lonely_run_says_how_to_join_and_a_refused_worker_is_told_why(start, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_loop, "_FIRST_REMINDER_SECONDS", 0.1)
    run = start(1, worker_flags=["--set", "evaluator.keep=all"])
    wait_for(lambda: run.said.count("No workers for") >= 2)
    command = shlex.split(run.said.splitlines()[-1].partition("run: ")[2])
    study = str(tmp_path / "study.toml")
    assert command == [
        "steadyfront",
        "worker",
        str(run.file),
        "--study",
        study,
        "--set",
        "evaluator.keep=all",
    ]

    worker = Peer(run.file)
    for fields, reason in [
        ({"token": "guess"}, "its token is wrong"),
        ({"token": None}, "its token is wrong"),
        ({"protocol": 2}, "it speaks protocol 2, and this run speaks protocol 1"),
        ({"slots": -1}, "its slots must be a whole number"),
        ({"study": {"variables": "other"}}, "its study differs from the run's in the variables"),
    ]:
        assert reason in worker.ready(**fields).expect("reject")["reason"]
        wait_for(lambda reason=reason: f"A worker was refused: {reason}" in run.said)
    assert not worker.unread()
    worker.answer(worker.ready().job())
    assert len(run.rows()) == 1
    worker.close()


def test_the_connection_file_is_private_advertises_and_outlasts_a_resume(start):
    files = []
    for evaluations in (1, 2):
        run = start(evaluations, listening=Listening("127.0.0.1", advertise="localhost", encrypt=True))
        files.append(json.loads(run.file.read_text()))
        assert {
            stat.S_IMODE(path.stat().st_mode) for path in (run.file, run.file.with_name("server.key"))
        } == {0o600}
        worker = Peer(run.file).ready()
        worker.answer(worker.job())
        assert len(run.rows()) == evaluations
        worker.close()
        assert json.loads(run.file.read_text()) == files[-1] | {"finished": True}
    assert files[0] == files[1]
    assert files[0]["address"].startswith("tcp://localhost:")
    assert run.file.with_name("server.key").read_text() not in files[0].values()


def test_an_encrypted_run_ignores_the_right_token_without_the_keys(start, tmp_path):
    run = start(1, listening=Listening("127.0.0.1", encrypt=True))
    given = json.loads(run.file.read_text())
    (tmp_path / "plain.json").write_text(json.dumps({key: given[key] for key in ("address", "token")}))
    plain = Peer(tmp_path / "plain.json")
    with socket.create_connection(("127.0.0.1", int(given["address"].rpartition(":")[2]))) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\n\r\n" * 10)
    worker = Peer(run.file, name="keyed").ready()
    job = worker.job()
    assert not plain.socket.poll(300, 2), "it could send"
    worker.answer(job)
    assert [row["worker"] for row in run.rows()] == ["keyed"]
    worker.close()
    plain.close()


def test_only_loopback_goes_unencrypted_by_default():
    assert all(map(_is_loopback, ["127.0.0.1", "127.8.0.1", "[::1]", "localhost", "lo"]))
    assert not any(map(_is_loopback, ["*", "0.0.0.0", "[::]", "192.0.2.7", "head", "eth0"]))


def test_nothing_listens_on_the_network_unless_asked_to(start, tmp_path):
    def ports():
        return {found.laddr for found in psutil.Process().net_connections() if found.status == "LISTEN"}

    before = ports()
    (tmp_path / "sim.py").write_text(
        "import os, time\ndef simulate(x):\n"
        "    while not os.path.exists('gate'): time.sleep(0.01)\n    return {'f': 1, 'g': 2}\n"
    )
    run = start(1, {"run.workers": 1}, listening=None)
    during = ports()
    (tmp_path / "gate").touch()
    assert len(run.rows()) == 1
    assert during <= before
    assert not run.file.exists()


@pytest.mark.parametrize(
    ("address", "advertise", "message"),
    [
        ("host:99999", None, "write HOST:PORT"),
        ("http://host", None, "write HOST:PORT"),
        ("127.0.0.1", "0.0.0.0:5", "name the host that workers connect to"),
        ("ipc://socket", "head", "goes with a TCP address"),
    ],
)
def test_a_bad_address_is_refused(address, advertise, message):
    with pytest.raises(InputError, match=message):
        Listening(address, advertise)
