"""A worker under test: its process, and a socket on loopback that is strict where a run is lenient."""

import contextlib
import math
import subprocess
import time
from pathlib import Path

import zmq

from steadyfront.evaluators.adapters.diagnostics import tail
from steadyfront.orchestrator.network.listening import Listening, listen, new_token
from steadyfront.orchestrator.scheduling.messages import why_unusable
from steadyfront.protocols.connection import FILE_NAME
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.wire import Message, decode, encode
from steadyfront.system.processes import ProcessTree, describe_exit

_FAILED_HANDSHAKE = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_LOG_LINES = 10
SECOND_TRY_SECONDS = 5.0


class ProtocolViolation(Exception):
    """What the worker has done wrong."""


class WorkerUnderTest:
    def __init__(self, command: list[str], folder: Path, encrypt: bool) -> None:
        folder.mkdir()
        self.token = new_token()
        self._folder = folder
        self._encrypt = encrypt
        self._address = b""
        self._open_socket()
        self._log = folder / "output.txt"
        try:
            with self._log.open("wb") as log:
                self._tree = ProcessTree([*command, str(folder / FILE_NAME)], stdout=log, stderr=log)
        except OSError as error:
            self._context.destroy(linger=0)
            raise InputError(f"--worker: {command[0]} cannot be started: {error.strerror}.") from None

    def send(self, message: Message) -> None:
        self._router.send_multipart([self._address, encode(message)])

    def receive(self, give_up: float) -> Message | None:
        """None if nothing has come by then."""
        failed_at = math.inf
        while not self._router.poll(50):
            # A worker that merely reconnects may break off one handshake.
            if self._monitor.poll(0):
                self._monitor.recv_multipart()
                failed_at = min(failed_at, time.monotonic())
            if time.monotonic() > failed_at + SECOND_TRY_SECONDS:
                keys = "use the three keys of" if self._encrypt else "use CURVE only if there are keys in"
                raise ProtocolViolation(
                    f"its handshake failed. It must be a ZeroMQ DEALER, and {keys} the connection file."
                )
            if (status := self._tree.process.poll()) is not None and not self._router.poll(200):
                raise ProtocolViolation(f"it {describe_exit(status)}.")
            if time.monotonic() > give_up:
                return None
        self._address, *frames = self._router.recv_multipart()
        if len(frames) > 1 or not (message := decode(frames[0])):
            raise ProtocolViolation(why_unusable(frames))
        return message if time.monotonic() <= give_up else None

    def restart_run(self) -> None:
        """As a resume does: the same address and token, and no memory of the worker."""
        self._context.destroy(linger=100)
        self._open_socket()

    def ends_within(self, seconds: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._tree.process.wait(seconds)
        return self._tree.process.returncode is not None

    def log_tail(self) -> str:
        lines = tail(self._log, 4000).splitlines()[-_LOG_LINES:]
        return "\n  ".join(["\nThe worker's output ends:", *lines]) if lines else ""

    def close(self) -> None:
        self._tree.close()
        self._context.destroy(linger=0)

    def _open_socket(self) -> None:
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._router = self._context.socket(zmq.ROUTER)
        self._monitor = self._router.get_monitor_socket(_FAILED_HANDSHAKE)
        listen(self._router, Listening("127.0.0.1", encrypt=self._encrypt), self.token, self._folder)
