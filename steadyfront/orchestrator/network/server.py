"""The ROUTER socket: carries messages between workers and the dispatcher, and notices who is gone."""

import heapq
import struct
import time
from collections.abc import Iterable

import zmq

from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher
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
# No flood may keep the run from its commits, its time-outs or a Ctrl-C.
_MOST_FRAMES_A_TURN = 2000
_MOST_BYTES_A_TURN = LARGEST_MESSAGE


class Server:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.socket = router = self._context.socket(zmq.ROUTER)
        router.router_mandatory = True
        router.router_handover = True
        router.linger = 1000
        router.backlog = 4096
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
        self._is_skipping = False
        self._last_turn = time.monotonic()
        self._probing_from = 0.0

    def listen_locally(self) -> str:
        self.socket.bind(local_address())
        return self.socket.get_string(zmq.LAST_ENDPOINT)

    def wait(self, seconds: float, also: int) -> None:
        """Until there is a message, a disconnect, or something to read at the descriptor `also`."""
        watched = [(self.socket, zmq.POLLIN), (self._monitor, zmq.POLLIN), (also, zmq.POLLIN)]
        zmq.zmq_poll(watched, int(1000 * seconds))  # type: ignore[arg-type]

    def dispatch(self, now: float) -> None:
        """Gives the dispatcher all that has happened."""
        taken = 0
        for _ in range(_MOST_FRAMES_A_TURN):
            if taken > _MOST_BYTES_A_TURN or not _has_message(self.socket):
                break
            taken += self._take_frame(now)
        while _has_message(self._monitor):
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
                self.send([(address, {"type": "ping"})])

    def send(self, messages: Iterable[tuple[bytes, Message]]) -> None:
        for address, message in messages:
            try:
                self.socket.send(address, zmq.NOBLOCK | zmq.SNDMORE)
                self.socket.send(encode(message), zmq.NOBLOCK)
            except zmq.ZMQError as error:
                # A worker whose queue is full can miss anything but a job.
                if error.errno == zmq.EHOSTUNREACH or message["type"] == "evaluate":
                    self._dispatcher.on_lost(address, message)

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close()
        self._context.term()

    def _take_frame(self, now: float) -> int:
        """Returns its size. A message of several frames is dropped, over as many turns as that takes."""
        address = b"" if self._is_skipping else self.socket.recv()
        frame = self.socket.recv(copy=False)
        self._is_skipping = frame.more
        if address and not frame.more and (message := decode(frame.bytes)):
            self._dispatcher.on_message(address, message, now)
            if message["type"] == "ready" and address in self._dispatcher.workers:
                self._locate(address, int(frame.get(zmq.SRCFD)), now)
        return len(frame)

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


def _has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & zmq.POLLIN)
