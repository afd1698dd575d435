"""`interface = "lines"`: one long-lived program, a line in and a line out, as in MOEA Framework and Borg."""

import contextlib
import math
import os
import selectors
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE, counted, decode, one_line
from steadyfront.protocols.variables import Variable
from steadyfront.system.processes import ProcessTree, describe_exit, waits_for_input
from steadyfront.tables.numbers import read_number

_CLOSING_SECONDS = 10.0
_LOOK_SECONDS = 1.0
# Text is a banner if a reply follows it within this many times the slowest reply so far, plus these seconds.
_TEXT_FACTOR, _TEXT_SECONDS = 10, 5.0


class LinesCommand(Command):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._program: _Program | None = None
        self._slowest: float | None = None

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        for name, variable in setup.variables.items():
            if any(isinstance(choice, str) for choice in variable.choices or ()):
                raise InputError(
                    f'variables.{name}: interface = "lines" carries no text. Number the choices.'
                )

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        request = " ".join(_written(x[name], variable) for name, variable in self.setup.variables.items())
        start = time.monotonic()
        try:
            program = self._idle_program()
            program.unsent = f"{request}\n".encode()
            outputs = self._await_reply(program)
        except BaseException:
            # Lines have no ids, so only a new program is sure to be in step.
            self._discard()
            raise
        self._slowest = max(self._slowest or 0, time.monotonic() - start)
        return outputs

    def close(self) -> None:
        try:
            if self._program:
                self._program.ask_to_end()
        finally:
            self._discard()

    def _discard(self) -> None:
        if self._program:
            self._program.close()
            self._program = None

    def _idle_program(self) -> "_Program":
        while self._program and (line := self._program.next_line(0)) is not None:
            if _numbers(line):
                raise EvaluationFailed(
                    f'the command printed a second reply to one design: "{one_line(line)}"'
                )
        if self._program and self._program.has_ended:
            self._discard()
        self._program = self._program or _Program(self.arguments, self.setup.folder)
        return self._program

    def _await_reply(self, program: "_Program") -> dict[str, float]:
        names = self.setup.outputs
        text, give_up, idle_looks = "", math.inf, 0
        while True:
            line = program.next_line(_LOOK_SECONDS)
            if line is None:
                last_words = f' Its last line: "{one_line(text)}"' if text else ""
                if program.has_ended:
                    raise EvaluationFailed(f"the command {program.fate()} without a reply.{last_words}")
                idle_looks = idle_looks + 1 if waits_for_input(program.pid) else 0
                if idle_looks > 1 or time.monotonic() > give_up:
                    advice = last_words or " It must end each reply with a newline, and flush it"
                    raise EvaluationFailed(
                        f"the command gave no reply of {counted(len(names), 'number')}.{advice}"
                    )
            elif numbers := _numbers(line):
                if len(numbers) != len(names):
                    raise EvaluationFailed(
                        f'the command replied "{one_line(line)}", not a number each for {", ".join(names)}'
                    )
                return dict(zip(names, numbers, strict=True))
            elif line.strip():
                text, idle_looks = line, 0
                print(line, file=sys.stderr)
                if self._slowest is not None:
                    give_up = time.monotonic() + _TEXT_FACTOR * self._slowest + _TEXT_SECONDS


class _Program:
    """Written to and read from at once, so that neither pipe can fill and block it. It shares our log."""

    def __init__(self, arguments: list[str], folder: Path) -> None:
        try:
            self._tree = ProcessTree(arguments, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except (OSError, ValueError) as error:
            raise EvaluationFailed(f"the command could not be started: {error}") from None
        self._process = process = self._tree.process
        self.pid = process.pid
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

    def fate(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return describe_exit(self._process.wait(_LOOK_SECONDS))
        return "closed its output"

    def ask_to_end(self) -> None:
        """Borg's evaluators end at an empty line, and MOEA Framework's at the end of their input."""
        with contextlib.suppress(OSError):
            os.write(self._input.fileno(), b"\n")
        self._input.close()
        give_up = time.monotonic() + _CLOSING_SECONDS
        while not self.has_ended and time.monotonic() < give_up:
            self.next_line(0.1)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, give_up - time.monotonic()))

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


def _numbers(line: str) -> list[float]:
    """Empty unless the line is nothing but numbers."""
    numbers = [read_number(word) for word in line.split()]
    return [] if None in numbers else [number for number in numbers if number is not None]


def _written(value: Any, variable: Variable) -> str:
    words = [
        str(int(item) if isinstance(item, bool) else item) for item in (value if variable.size else [value])
    ]
    if variable.kind == "permutation":
        return f"[{','.join(words)}]"
    return ("" if variable.kind == "bool" else " ").join(words)
