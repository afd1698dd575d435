"""The full worker: speaks protocol 1 for executors, each on a connection of its own."""

import contextlib
import math
from typing import Protocol

import msgpack
import zmq

from steadyfront.evaluators.adapters import adapter_type
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.connection import Connection, LocalConnection
from steadyfront.protocols.errors import InputError, SteadyfrontError
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import (
    LONGEST_ERROR,
    MOST_ITEMS,
    PROTOCOL,
    READY_INTERVAL,
    Message,
    decode,
    encode,
)

# The longest that a fast result waits for the rest of its batch.
_HOLD_SECONDS = 0.02
# Left alone, TCP takes minutes to notice that a broken network is back. Heartbeats would notice too, but
# would also hang up on a run that is only paused, whose kernel still answers.
_TCP_MILLISECONDS = 15_000
_SMALL_BYTES = 100_000


class Refused(InputError):
    """The run has answered with `reject`."""


class Executor(Protocol):
    """Whatever evaluates a worker's jobs. No method may block for long."""

    @property
    def slots(self) -> int: ...
    @property
    def deadline(self) -> float: ...
    @property
    def mid_batch(self) -> bool: ...
    @property
    def has_loaded(self) -> bool: ...
    @property
    def error(self) -> str:
        """Why the evaluator cannot be loaded, if that has gone wrong more than once."""

    def fileno(self) -> int:
        """Negative while there is nothing to wait for."""

    def running(self) -> list[str]: ...
    def submit(self, entries: list[Message], timeout: float | None) -> None: ...
    def cancel(self, ticket: str) -> None: ...
    def collect(self) -> list[Message]: ...
    def hang_up(self) -> None: ...
    def close(self) -> None: ...


class Worker:
    """One executor's conversation with the orchestrator. It keeps each result until that is acknowledged."""

    def __init__(
        self, connection: Connection, name: str, executor: Executor, about: Message, evaluates: bool = True
    ) -> None:
        """`about` holds further fields for `ready`."""
        self.executor = executor
        self.evaluates = evaluates
        self.reports_errors = False
        """Until its process has worked at all, an error ends that instead."""
        self.stopped = False
        self.delivered = 0
        self.messages_heard = 0
        self._hello = {
            "type": "ready",
            "protocol": PROTOCOL,
            "name": name,
            "acks": True,
            "keeps_time": True,
            **about,
        }
        self._token = connection.token
        self._announced = (0, "")
        self._heard_at_resend = -1
        self._ready_due = 0.0
        self._unsent: list[Message] = []
        self._unsent_since = 0.0
        self._unacknowledged: dict[str, Message] = {}
        self.socket = connect(connection)

    @property
    def wake_at(self) -> float:
        return min(self.executor.deadline, self._unsent_since + _HOLD_SECONDS if self._unsent else math.inf)

    @property
    def undelivered(self) -> int:
        return len(self._unacknowledged)

    def reconnect(self, connection: Connection, monitored: int = 0) -> None:
        """Its jobs run on, and its results are kept. `monitored` are the socket events to record."""
        fresh = connect(connection, monitored)
        self.socket.close(linger=0)
        self.socket, self._token, self._ready_due = fresh, connection.token, 0.0

    def must_announce(self, now: float) -> bool:
        return now >= self._ready_due or self._state() != self._announced

    def work(self, now: float) -> None:
        self._listen()
        if results := self.executor.collect():
            self._unsent_since = self._unsent_since if self._unsent else now
            self._unsent += results
            self._unacknowledged.update((result["ticket"], result) for result in results)
        if self.must_announce(now):
            self._announce(now)
        if self._unsent and (not self.executor.mid_batch or now >= self._unsent_since + _HOLD_SECONDS):
            self._deliver(self._unsent)

    def drop(self) -> None:
        """Delivers what it has and vanishes, so that the run takes it for lost."""
        self._deliver([*self._unacknowledged.values(), *self.executor.collect()])
        self.executor.close()
        self.socket.close()

    def say_goodbye(self, error: SteadyfrontError | None) -> None:
        self._deliver(list(self._unacknowledged.values()))
        reason = {"error": str(error), "mistake": isinstance(error, InputError)} if error else {}
        if error and not self.messages_heard:
            self.socket.poll(2000, zmq.POLLOUT)
        self._send({"type": "goodbye", "token": self._token, **reason})

    def _state(self) -> tuple[int, str]:
        return self.executor.slots, self.executor.error if self.reports_errors else ""

    def _can(self, event: int) -> bool:
        return bool(int(self.socket.get(zmq.EVENTS)) & event)

    def _listen(self) -> None:
        while self._can(zmq.POLLIN):
            self.messages_heard += 1
            message = _decode_run_message(self.socket.recv_multipart())
            match message.get("type"):
                case "evaluate":
                    self.executor.submit(message["jobs"], message.get("timeout"))
                case "ack":
                    for ticket in message["tickets"]:
                        self.delivered += self._unacknowledged.pop(ticket, None) is not None
                case "cancel":
                    for ticket in message["tickets"]:
                        self.executor.cancel(ticket)
                case "reject":
                    raise Refused(f"The run refuses this worker: {one_line(str(message.get('reason')), 600)}")
                case "stop":
                    self.stopped = True

    def _announce(self, now: float) -> None:
        slots, error = self._state()
        if not self._can(zmq.POLLOUT):
            return
        # Results that were sent to a lost orchestrator go first, or it might hand their jobs out again.
        # New ones go after, since they may be the reason that there is no slot for the next job.
        fresh = {result["ticket"] for result in self._unsent}
        held, self._unsent = self._unsent, []
        earlier = [result for ticket, result in self._unacknowledged.items() if ticket not in fresh]
        running = [*fresh, *self.executor.running()]
        # A run that is held up would otherwise get large results over and over.
        if self._heard_at_resend != self.messages_heard or len(encode(earlier)) < _SMALL_BYTES:
            self._heard_at_resend = self.messages_heard
            self._deliver(earlier)
        else:
            running += [result["ticket"] for result in earlier]
        ready = {**self._hello, "token": self._token, "slots": slots, "running": running}
        if self._send(ready | {"error": error[-LONGEST_ERROR:]} if error else ready):
            self._announced, self._ready_due = (slots, error), now + READY_INTERVAL
        self._unsent = held

    def _deliver(self, results: list[Message]) -> None:
        self._unsent = []
        if results and not self._send({"type": "results", "results": results}) and len(results) > 1:
            # It may have been too large.
            self._deliver(results[: len(results) // 2])
            self._deliver(results[len(results) // 2 :])

    def _send(self, message: Message) -> bool:
        frame = encode(message)
        if len(frame) <= MOST_ITEMS or decode(frame):
            with contextlib.suppress(zmq.Again):
                self.socket.send(frame, zmq.NOBLOCK)
                return True
        return False


def describe_host(host: str, setup: Setup) -> Message:
    """The fields of `ready` that the workers of one process share."""
    adapter = adapter_type(setup)
    return {"host": host, "may_withdraw": bool(adapter and adapter.may_withdraw)}


def _decode_run_message(frames: list[bytes]) -> Message:
    """Empty unless it is a message. The limits on a worker's messages do not bind the run's."""
    with contextlib.suppress(ValueError, TypeError, msgpack.UnpackException):
        if len(frames) == 1 and isinstance(message := msgpack.unpackb(frames[0]), dict):
            return message
    return {}


def connect(connection: Connection, monitored: int = 0) -> zmq.Socket[bytes]:
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
    # The default of 1,023 is less than the most slots that a worker may have.
    context.set(zmq.MAX_SOCKETS, 8192)
    socket = context.socket(zmq.DEALER)
    socket.tcp_maxrt = socket.connect_timeout = _TCP_MILLISECONDS
    socket.linger = 1000
    # Nothing queues up for an orchestrator that isn't there; what matters is sent again.
    socket.immediate = True
    socket.reconnect_ivl_max = 1000
    socket.ipv6 = "[" in connection.address
    if monitored:
        socket.get_monitor_socket(monitored)
    try:
        if isinstance(connection, LocalConnection):
            socket.plain_username, socket.plain_password = b"local", connection.token.encode()
        if connection.server_public_key:
            socket.curve_serverkey = connection.server_public_key.encode()
            socket.curve_publickey = (connection.client_public_key or "").encode()
            socket.curve_secretkey = (connection.client_secret_key or "").encode()
        socket.connect(connection.address)
    except zmq.ZMQError as error:
        if monitored:
            socket.get_monitor_socket().close(linger=0)
        socket.close()
        raise InputError(
            f"Cannot connect to {connection.address}: {error}. Check its address and keys."
        ) from None
    return socket
