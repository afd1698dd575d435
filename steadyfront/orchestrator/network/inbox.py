"""Reads the ROUTER socket. libzmq aborts the process if a heartbeat meets a queue that has stayed full."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from typing import NamedTuple

import zmq

from steadyfront.protocols.wire import LARGEST_MESSAGE

# No flood may keep the run from its commits, its time-outs or a Ctrl-C.
_MOST_FRAMES_A_TURN = 2000
_MOST_BYTES_A_TURN = LARGEST_MESSAGE
LARGEST_BACKLOG = 8 * LARGEST_MESSAGE
"""In bytes. What comes beyond it while the run is held up is dropped."""
_OVERHEAD_BYTES = 300


class Received(NamedTuple):
    address: bytes
    frames: tuple[bytes, ...]
    """The first two. There should be one."""
    descriptor: int


class Inbox:
    def __init__(self, socket: zmq.Socket[bytes]) -> None:
        self.lock = threading.Lock()
        """For any use of the socket."""
        self._socket = socket
        # Keyed by content, since a worker that gets no answer repeats itself.
        self._backlog: OrderedDict[Received, int] = OrderedDict()
        self._backlog_bytes = 0
        self._is_skipping = False

    @property
    def has_backlog(self) -> bool:
        return bool(self._backlog)

    def take(self) -> list[Received]:
        """One turn's worth, oldest first."""
        with self.lock:
            if not self._backlog:
                return list(self._read())
            taken: list[Received] = []
            least_left = self._backlog_bytes - _MOST_BYTES_A_TURN
            while self._backlog and len(taken) < _MOST_FRAMES_A_TURN and self._backlog_bytes > least_left:
                received, size = self._backlog.popitem(last=False)
                self._backlog_bytes -= size
                taken.append(received)
            return taken

    def read_ahead(self) -> None:
        """For another thread, while the run's loop is held up."""
        with self.lock:
            for received in () if self._socket.closed else self._read():
                size = sum(map(len, received.frames)) + _OVERHEAD_BYTES
                if received in self._backlog:
                    self._backlog.move_to_end(received)
                elif self._backlog_bytes + size <= LARGEST_BACKLOG:
                    self._backlog[received] = size
                    self._backlog_bytes += size

    def _read(self) -> Iterator[Received]:
        """The further frames of a long message are dropped, over as many turns as that takes."""
        socket, taken = self._socket, 0
        for _ in range(_MOST_FRAMES_A_TURN):
            if taken > _MOST_BYTES_A_TURN or not has_message(socket):
                return
            address = None if self._is_skipping else socket.recv()
            frame = socket.recv(copy=False)
            frames = [frame, socket.recv(copy=False)] if address and frame.more else [frame]
            self._is_skipping = frames[-1].more
            taken += sum(map(len, frames))
            if address:
                yield Received(address, tuple(part.bytes for part in frames), int(frame.get(zmq.SRCFD)))


def has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & zmq.POLLIN)
