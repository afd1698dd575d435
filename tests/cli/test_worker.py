"""`steadyfront worker` and `run --listen` as processes that are paused, killed and resumed."""

import json
import signal
import socket
import sys
import time

import psutil

from tests.remote import Peer, ThreadedRun
from tests.support import calls, read_csv, wait_for, write_study

RUN = ["run", "study.toml", "--out", "out", "--workers", "0", "--evaluations", "3", "--listen"]
WORKER = ["worker", "out/connection.json", "--study", "study.toml"]


def test_an_early_worker_outlasts_a_crash_and_delivers_at_another_port(tmp_path, background):
    write_study(tmp_path, evaluator='keep = "all"')
    worker = background(*WORKER, env={"GATE_FROM": "2"})
    wait_for(lambda: "Waiting up to 1 h" in worker.said())
    run = background(*RUN, "127.0.0.1", "--encrypt")
    wait_for(lambda: calls(tmp_path) == [1, 2])
    run.kill()
    run.wait()
    (tmp_path / "gate").touch()
    wait_for((tmp_path / "out/jobs/2").exists)

    old = json.loads((tmp_path / "out/connection.json").read_text())["address"]
    with socket.socket() as squatter:
        squatter.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        squatter.bind(("127.0.0.1", int(old.rpartition(":")[2])))
        squatter.listen()
        resumed = background(*RUN, "127.0.0.1", "--encrypt")
        assert resumed.wait() == 0, resumed.said()
    assert worker.wait() == 0, worker.said()
    assert old not in resumed.said()
    assert calls(tmp_path) == [1, 2, 3]
    assert [row["status"] for row in read_csv(tmp_path / "out/evaluations.csv")] == ["ok"] * 3
    assert "Delivered 3 results" in worker.said()


def test_a_worker_is_refused_for_another_simulator_and_leaves_while_loading_if_the_run_ends(
    tmp_path, background
):
    study = write_study(tmp_path, simulator="import time\nopen('loading', 'w')\ntime.sleep(3600)")
    (tmp_path / "other").mkdir()
    write_study(tmp_path / "other")
    run = ThreadedRun(study, 1, tmp_path / "out")
    stranger = background("worker", "out", "--study", "other")
    loading = background(*WORKER)
    assert stranger.wait() == 2
    assert "refuses this worker: its study differs from the run's in the evaluator's files" in stranger.said()
    wait_for((tmp_path / "loading").exists)
    peer = Peer(run.file).ready()
    peer.answer(peer.job())
    assert len(run.rows()) == 1
    peer.close()
    assert loading.wait() == 0, loading.said()


def test_a_batch_system_that_ends_a_worker_and_its_simulator_fails_no_design(tmp_path, background):
    run = ThreadedRun(write_study(tmp_path), 1, tmp_path / "out")
    worker = background(*WORKER, env={"GATE_FROM": "1"})
    wait_for(lambda: calls(tmp_path))
    (simulator,) = psutil.Process(worker.pid).children()
    simulator.terminate()
    wait_for(lambda: not simulator.is_running())
    worker.terminate()
    assert worker.wait() == 128 + signal.SIGTERM
    assert not run.latest.failed
    heir = Peer(run.file, name="heir").ready()
    heir.answer(heir.job())
    assert [(row["status"], row["worker"]) for row in run.rows()] == [("ok", "heir")]
    heir.close()


# The run with heartbeats quick enough for a test.
HASTY = """
from steadyfront.cli import main
from steadyfront.orchestrator.network import server
server.HEARTBEAT_SECONDS, server.SILENCE_SECONDS, server._REJOIN_SECONDS = 0.3, 1.5, 2.5
main()
"""


def test_a_paused_run_evicts_nobody_but_a_frozen_worker_loses_its_job(tmp_path, background, monkeypatch):
    write_study(tmp_path)
    frozen = background(*WORKER, env={"GATE_FROM": "1"})
    monkeypatch.setattr("tests.conftest.COMMAND", [sys.executable, "-c", HASTY])
    run = background(*RUN, "127.0.0.1")
    wait_for(lambda: calls(tmp_path) == [1])
    spare = Peer(tmp_path / "out/connection.json", name="spare").ready()
    for _ in range(2):
        spare.answer(spare.job())

    run.send_signal(signal.SIGSTOP)
    time.sleep(2)
    run.send_signal(signal.SIGCONT)
    time.sleep(1)
    assert "evaluate" not in [message["type"] for message in spare.ready().unread()]

    frozen.send_signal(signal.SIGSTOP)
    job = spare.job()
    assert job["id"] == 1
    spare.answer(job)
    assert run.wait() == 0, run.said()
    assert [row["worker"] for row in read_csv(tmp_path / "out/evaluations.csv")] == ["spare"] * 3

    # It was not there for the stop.
    frozen.send_signal(signal.SIGCONT)
    assert frozen.wait() == 0, frozen.said()
    assert "The run has finished" in frozen.said()
    spare.close()
