"""The ROUTER socket: carries messages between workers and the dispatcher, and notices who is gone."""

import contextlib
import heapq
import struct
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import zmq

from steadyfront.orchestrator.network.authentication import Authenticator
from steadyfront.orchestrator.network.inbox import Inbox, Received, has_message
from steadyfront.orchestrator.network.listening import Listening, listen
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher
from steadyfront.orchestrator.scheduling.messages import tickets_in, why_unusable
from steadyfront.protocols.connection import Connection, LocalConnection
from steadyfront.protocols.wire import LARGEST_MESSAGE, READY_INTERVAL, Message, decode, encode
from steadyfront.system.files import local_address

HEARTBEAT_SECONDS = 5.0
SILENCE_SECONDS = 30.0
"""A connection that answers no ZMTP heartbeat for this long is closed. libzmq answers, not the worker's code."""
# A closed connection takes a moment to refuse messages, so it is probed a few times, and never again.
_PROBE_DELAYS = (0.0, 0.05, 0.25, 1.0, 5.0)
# On waking from a pause, libzmq closes the connections whose answer to a heartbeat it had yet to read.
# Their workers get this long to come back and claim their jobs.
_REJOIN_SECONDS = 2 * READY_INTERVAL
_STAND_BY_MILLISECONDS = 50
_HELD_UP_SECONDS = 0.5


class Server:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.socket = router = self._context.socket(zmq.ROUTER)
        router.router_mandatory = True
        router.router_handover = True
        router.linger = 1000
        router.backlog = 4096
        # Hours of one worker's messages, which all arrive at once when a suspended run wakes.
        router.rcvhwm = 10_000
        router.maxmsgsize = LARGEST_MESSAGE
        router.heartbeat_ivl = int(1000 * HEARTBEAT_SECONDS)
        router.heartbeat_timeout = int(1000 * SILENCE_SECONDS)
        self._monitor = router.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._monitor.rcvhwm = 0
        # The monitor names a closed connection by its descriptor, and so does every message that came on it.
        # Only those workers are pinged: pinging all would fill the queue of one that is too busy to read.
        self._workers_at: dict[int, set[bytes]] = {}
        self._ever_closed: set[int] = set()
        self._probes: list[tuple[float, bytes]] = []
        self._last_turn = time.monotonic()
        self._probing_from = 0.0
        self._inbox = Inbox(router)
        self._authenticator = Authenticator(self._context)
        self._thread = threading.Thread(target=self._stand_by, name="socket", daemon=True)
        self._thread.start()

    def listen_locally(self, token: str) -> Connection:
        self._authenticator.allow_password(token)
        with self._inbox.lock:
            self.socket.plain_server = True
            self.socket.bind(local_address())
            # An endpoint keeps the options that it was bound with.
            self.socket.plain_server = False
            return LocalConnection(self.socket.get_string(zmq.LAST_ENDPOINT), token)

    def listen(self, listening: Listening, token: str, folder: Path) -> Connection:
        with self._inbox.lock:
            return listen(self.socket, listening, token, folder, self._authenticator.allow_key)

    def wait(self, seconds: float, also: int) -> None:
        """Until there is a message, a disconnect, or something to read at the descriptor `also`."""
        watched = [(self.socket, zmq.POLLIN), (self._monitor, zmq.POLLIN), (also, zmq.POLLIN)]
        with self._inbox.lock:
            zmq.zmq_poll(watched, 0 if self._inbox.has_backlog else int(1000 * seconds))  # type: ignore[arg-type]

    def dispatch(self, now: float) -> None:
        """Gives the dispatcher all that has happened."""
        for received in self._inbox.take():
            self._deliver(received, now)
        while has_message(self._monitor):
            _, descriptor = struct.unpack("=hi", self._monitor.recv_multipart()[0])
            self._ever_closed.add(descriptor)
            for address in self._workers_at.get(descriptor, ()):
                self._suspect(address, now)
        # `now` stands still during a pause, so only the real clock shows one.
        if time.monotonic() - self._last_turn > SILENCE_SECONDS / 2:
            self._probing_from = now + _REJOIN_SECONDS
        self._last_turn = time.monotonic()
        while self._probes and max(self._probes[0][0], self._probing_from) <= now:
            address = heapq.heappop(self._probes)[1]
            if address in self._dispatcher.workers:
                self.send([(address, {"type": "ping"})], now)

    def send(self, messages: Iterable[tuple[bytes, Message]], now: float) -> None:
        for address, message in messages:
            try:
                with self._inbox.lock:
                    self.socket.send(address, zmq.NOBLOCK | zmq.SNDMORE)
                    self.socket.send(encode(message), zmq.NOBLOCK)
            except zmq.ZMQError as error:
                # A worker whose queue is full can miss anything but a job.
                if error.errno == zmq.EHOSTUNREACH or message["type"] == "evaluate":
                    self._dispatcher.on_lost(address, now, message)

    def close(self) -> None:
        with self._inbox.lock:
            self.socket.disable_monitor()
            self._monitor.close(linger=0)
            self.socket.close()
        self._context.term()
        self._thread.join()

    def _stand_by(self) -> None:
        """Answers handshakes, and reads the socket whenever the run's loop is held up."""
        with self._authenticator.socket as requests, contextlib.suppress(zmq.ContextTerminated):
            while True:
                if requests.poll(_STAND_BY_MILLISECONDS):
                    self._authenticator.answer()
                if time.monotonic() - self._last_turn > _HELD_UP_SECONDS:
                    self._inbox.read_ahead()

    def _deliver(self, received: Received, now: float) -> None:
        address, frames, descriptor = received
        if len(frames) == 1 and (message := decode(frames[0])):
            self._dispatcher.on_message(address, message, now)
            if message["type"] == "ready" and address in self._dispatcher.workers:
                self._locate(address, descriptor, now)
        else:
            self._dispatcher.on_unusable(address, why_unusable(frames), tickets_in(b" ".join(frames)), now)

    def _locate(self, address: bytes, descriptor: int, now: float) -> None:
        addresses = self._workers_at.get(descriptor, set())
        if address in addresses:
            return
        self._workers_at[descriptor] = {address, *(a for a in addresses if a in self._dispatcher.workers)}
        # Its connection may have closed before we came to read this message.
        if descriptor in self._ever_closed:
            self._suspect(address, now)

    def _suspect(self, address: bytes, now: float) -> None:
        if address in self._dispatcher.workers:
            for delay in _PROBE_DELAYS:
                heapq.heappush(self._probes, (now + delay, address))
