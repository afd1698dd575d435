"""What a remote worker does while the run is silent: looks for it again, says what is wrong, and gives up."""

import contextlib
import socket
import struct
from collections.abc import Callable, Sequence
from pathlib import Path

import zmq

from steadyfront.evaluators.workers.worker import Worker
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.durations import spell
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.text import counted
from steadyfront.protocols.wire import READY_INTERVAL
from steadyfront.system.clock import AwakeClock

FINISHED_PATIENCE = 60.0
"""How long a worker that starts after the end of a run waits for that run to be extended."""
_FIRST_ADVICE_SECONDS = 15.0
_LONGEST_ADVICE_GAP = 600.0
_POLL_SECONDS = 1.0
_FAILED_HANDSHAKE = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_EVENTS = _FAILED_HANDSHAKE | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_CONNECT_RETRIED | zmq.EVENT_CLOSED


class Reconnector:
    def __init__(
        self,
        path: Path,
        connection: Connection,
        workers: Sequence[Worker],
        patience: float,
        say: Callable[[str], None],
    ) -> None:
        self._path = path
        self._first_written = _written(path)
        self._connection = connection
        self._workers = workers
        self._patience = patience
        self._say = say
        # A pause of this process is not the run's silence.
        self._clock = AwakeClock()
        self._last_call = self._clock.now()
        self._heard = 0
        self._silence, self._next_check = 0.0, _POLL_SECONDS
        self._next_advice = _FIRST_ADVICE_SECONDS
        self._monitor: zmq.Socket[bytes] | None = None
        self._event = 0

    def run_has_finished(self) -> bool:
        """Call it a few times a second. Raises once the patience is spent."""
        now = self._clock.now()
        self._silence += now - self._last_call
        self._last_call = now
        if (heard := sum(worker.messages_heard for worker in self._workers)) != self._heard:
            if self._next_advice > _FIRST_ADVICE_SECONDS:
                self._say("The run answers.")
            self._heard, self._silence, self._next_advice = heard, 0.0, _FIRST_ADVICE_SECONDS
            self._next_check = READY_INTERVAL + _POLL_SECONDS
            self.close()
        if self._silence >= self._next_check:
            self._next_check = self._silence + _POLL_SECONDS
            if self._check_connection():
                self._say("The run has finished.")
                return True
        if self._silence > self._patience:
            lost = sum(worker.undelivered for worker in self._workers)
            results = f", with {counted(lost, 'result')} undelivered" if lost else ""
            raise RunError(
                f"No word from the run for {spell(self._patience)}, so this worker gives up{results}. {self._advice()}"
            )
        if self._silence >= self._next_advice and (self._heard or not self._connection.finished):
            self._next_advice += min(2 * self._next_advice, _LONGEST_ADVICE_GAP)
            self._say(f"No word from the run for {spell(round(self._silence))}. {self._advice()}")
        return False

    def reload_connection_file(self) -> bool:
        """Connects anew if the connection file has changed, as after a resume on another host or port."""
        connection = self._read()
        if connection == self._connection or connection.finished:
            return False
        self._say(f"{self._path} has changed. Working for {connection.address}.")
        self._reconnect(connection)
        self._silence = self._next_check = 0.0
        return True

    def close(self) -> None:
        if self._monitor:
            self._workers[0].socket.disable_monitor()
            self._monitor.close(linger=0)
        self._monitor, self._event = None, 0

    def _read(self) -> Connection:
        with contextlib.suppress(InputError):
            return Connection.read(self._path)
        return self._connection

    def _check_connection(self) -> bool:
        """Whether the run has finished."""
        if self._read().finished:
            if not self._connection.finished or _written(self._path) != self._first_written:
                return True
            # Once the run has answered, the file is known to be an old copy.
            if not self._heard:
                return self._silence >= min(FINISHED_PATIENCE, self._patience - _POLL_SECONDS)
        self.reload_connection_file()
        if self._monitor is None:
            # A new socket shows how far a connection gets, but one that is connected must stay so.
            if not int(self._workers[0].socket.get(zmq.EVENTS)) & zmq.POLLOUT:
                self._reconnect(self._connection)
            return False
        events = []
        while self._monitor.poll(0):
            events.append(struct.unpack("=hi", self._monitor.recv_multipart()[0])[0])
        failures = [event for event in events if event & _FAILED_HANDSHAKE]
        self._event = (failures or events or [self._event])[-1]
        if failures:
            # libzmq never tries again after some failed handshakes.
            self._reconnect(self._connection)
            self._event = failures[-1]
        return False

    def _reconnect(self, connection: Connection) -> None:
        self.close()
        self._connection = connection
        for worker in self._workers:
            worker.reconnect(connection, _EVENTS if worker is self._workers[0] else 0)
        self._monitor = self._workers[0].socket.get_monitor_socket()

    def _advice(self) -> str:
        address = self._connection.address
        host = address.partition("://")[2].rpartition(":")[0].strip("[]")
        if int(self._workers[0].socket.get(zmq.EVENTS)) & zmq.POLLOUT:
            return (
                f"{address} took the connection, so the run is paused or resuming, or the network has failed."
            )
        if self._event & _FAILED_HANDSHAKE:
            return (
                f"Something listens at {address}, but the handshake fails: the keys in {self._path} are not "
                "that run's, another program has the port, or the run is paused. Copy its current connection file."
            )
        if not host or host == "localhost" or host.startswith("127.") or host == "::1":
            return f"Nothing answers at {address}. Is the run going? Only its own machine can reach that address."
        try:
            socket.getaddrinfo(host, None)
        except (OSError, UnicodeError):
            return f"This machine does not know the name {host}. Start the run with --advertise and its IP address."
        return (
            f"Nothing answers at {address}. Is the run going? If it is, open that port in the firewall, "
            "or start the run with --advertise and an address that this machine can reach."
        )


def _written(path: Path) -> int | None:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime_ns
    return None
