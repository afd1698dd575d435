"""A long-lived program that is spoken to in lines."""

import contextlib
import os
import selectors
import subprocess
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from steadyfront.evaluators.adapters.launching import launch
from steadyfront.protocols.text import MEGABYTE, decode
from steadyfront.system.activity import Activity, activity_of
from steadyfront.system.processes import describe_exit

_CLOSING_SECONDS = 10.0


class LineProgram:
    """Written to and read from at once, so that neither pipe can fill and block it. It shares our log."""

    def __init__(self, arguments: list[str], folder: Path, env: Mapping[str, str]) -> None:
        self._tree = launch(
            "the command", arguments, cwd=folder, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._process = process = self._tree.process
        assert process.stdin and process.stdout
        self._input, self._output = process.stdin, process.stdout
        os.set_blocking(self._input.fileno(), False)
        self.unsent = b""
        self.has_ended = False
        self._unread = bytearray()

    def next_line(self, seconds: float) -> str | None:
        """None after this long a silence, or at the end."""
        while (end := self._unread.find(b"\n")) < 0:
            if len(self._unread) > MEGABYTE or (self.has_ended and self._unread):
                self._unread += b"\n"
            elif self.has_ended or not self._exchange(seconds):
                return None
        line = decode(bytes(self._unread[:end]))
        del self._unread[: end + 1]
        return line

    def lines_within(self, seconds: float) -> Iterator[str]:
        """Those that it has printed, and those that it prints in this time."""
        give_up = time.monotonic() + seconds
        while (line := self.next_line(max(0, give_up - time.monotonic()))) is not None:
            yield line
            if time.monotonic() > give_up + 1:
                return

    def activity(self, with_orphans: bool = False) -> Activity:
        return activity_of(self._process.pid, self._input.fileno(), with_orphans)

    def fate(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return describe_exit(self._process.wait(1))
        return "closed its output"

    def ask_to_end(self) -> list[str]:
        """Its last lines. Borg's evaluators end at an empty line, and MOEA Framework's with their input."""
        self.unsent = b""
        with contextlib.suppress(OSError):
            os.write(self._input.fileno(), b"\n")
        self._input.close()
        give_up = time.monotonic() + _CLOSING_SECONDS
        lines: list[str] = []
        while (self._unread or not self.has_ended) and time.monotonic() < give_up:
            if (line := self.next_line(0.1)) and len(lines) < 10_000:
                lines.append(line)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, give_up - time.monotonic()))
        return lines

    def close(self) -> None:
        self._tree.close()
        self._input.close()
        self._output.close()

    def _exchange(self, seconds: float) -> bool:
        """False if nothing moved."""
        # Asked first, so that all that a dead program wrote is read. A child of its may hold the pipe open.
        is_dead = self._process.poll() is not None
        with selectors.PollSelector() as selector:
            selector.register(self._output, selectors.EVENT_READ)
            if self.unsent:
                selector.register(self._input, selectors.EVENT_WRITE)
            ready = [key.fileobj for key, _ in selector.select(0 if is_dead else seconds)]
        if self._input in ready:
            try:
                self.unsent = self.unsent[os.write(self._input.fileno(), self.unsent) :]
            except BrokenPipeError:
                self.unsent = b""
        if self._output in ready:
            data = os.read(self._output.fileno(), 1 << 16)
            self._unread += data
            self.has_ended = not data
        elif is_dead:
            self.has_ended = True
        return bool(ready) or is_dead
