"""A remote worker's wait for a silent run, with real sockets and a clock that the test turns."""

import dataclasses
import socket

import pytest
import zmq

from steadyfront.evaluators.workers import reconnect
from steadyfront.evaluators.workers.worker import Worker
from steadyfront.orchestrator.network.listening import Listening, listen, mark_finished
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.errors import RunError
from steadyfront.system.clock import AwakeClock
from tests.support import wait_for


class Scene:
    def __init__(self, folder):
        self.folder, self.file = folder, folder / "connection.json"
        self.now, self.said, self.routers = 0.0, [], []

    def listen(self, encrypt=False):
        self.routers.append(zmq.Context.instance().socket(zmq.ROUTER))
        return listen(self.routers[-1], Listening("127.0.0.1", encrypt=encrypt), "token", self.folder)

    def watch(self, patience):
        connection = Connection.read(self.file)
        self.worker = Worker(connection, "name", None, {})
        self.reconnector = reconnect.Reconnector(
            self.file, connection, [self.worker], patience, self.said.append
        )

    def tick(self, seconds=1):
        self.now += seconds
        return self.reconnector.run_has_finished()

    def is_connected(self):
        return self.worker.socket.poll(20, zmq.POLLOUT)

    def hears(self, words):
        wait_for(lambda: self.tick() or any(words in line for line in self.said), 30)


@pytest.fixture
def scene(tmp_path, monkeypatch):
    scene = Scene(tmp_path)
    monkeypatch.setattr(reconnect, "AwakeClock", lambda: AwakeClock(lambda: scene.now))
    yield scene
    scene.reconnector.close()
    for zmq_socket in (scene.worker.socket, *scene.routers):
        zmq_socket.close(linger=0)


def test_it_gives_up_after_its_patience_but_does_not_count_its_own_pause(scene):
    scene.listen()
    scene.watch(patience=10)
    wait_for(scene.is_connected)
    scene.tick(86400)
    for _ in range(9):
        scene.tick()
    with pytest.raises(RunError, match=r"No word from the run for 10 s.*gives up.*paused"):
        scene.tick()


def test_it_follows_a_stale_file_to_the_new_port(scene):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        Connection(f"tcp://127.0.0.1:{closed.getsockname()[1]}", "old").write(scene.file)
        scene.watch(patience=3600)
        scene.hears("Nothing answers at tcp://127.0.0.1")
        scene.file.unlink()
        address = scene.listen(encrypt=True).address
        scene.hears(f"has changed. Working for {address}")
    wait_for(scene.is_connected)


@pytest.mark.parametrize("key", [None, zmq.curve_keypair()[0].decode()], ids=["no keys", "another run's"])
def test_it_says_when_the_keys_are_wrong_and_recovers(scene, key):
    right = scene.listen(encrypt=True)
    dataclasses.replace(right, server_public_key=key).write(scene.file)
    scene.watch(patience=3600)
    scene.hears("the handshake fails")
    right.write(scene.file)
    scene.tick()
    wait_for(scene.is_connected)


def test_a_worker_that_missed_the_stop_leaves_as_soon_as_the_file_tells(scene):
    scene.listen()
    scene.watch(patience=3600)
    assert not scene.tick()
    mark_finished(scene.folder)
    assert scene.tick()


def test_a_worker_that_starts_after_the_end_waits_a_minute_for_an_extension(scene):
    scene.listen()
    mark_finished(scene.folder)
    scene.watch(patience=3600)
    assert [scene.tick() for _ in range(60)] == [False] * 59 + [True]


def test_an_old_copy_that_says_finished_is_not_believed_once_the_run_has_answered(scene):
    scene.listen()
    mark_finished(scene.folder)
    scene.watch(patience=3600)
    scene.worker.messages_heard = 1
    assert not any(scene.tick() for _ in range(100))
