"""Tells which printed line is the reply to a request.

Lines have no ids, so one stray line of numbers would give every later design the result of the one before.
"""

import math
import sys
import time
from collections.abc import Iterable, Sequence

from steadyfront.evaluators.adapters.diagnostics import cause_in
from steadyfront.evaluators.adapters.lines.program import LineProgram
from steadyfront.evaluators.job import EvaluationFailed
from steadyfront.protocols.text import counted, one_line
from steadyfront.tables.numbers import read_number

_LOOK_SECONDS = 1.0
# A program may take this many times its slowest reply so far, plus these seconds, to go on from a line.
_PATIENCE_FACTOR, _PATIENCE_SECONDS = 10, 5.0
# A reply that is still owed is expected within this many times the last one's duration.
_OWED_FACTOR = 1.5
_MOST_KEPT_LINES = 1000


class SurplusReply(EvaluationFailed):
    def __init__(self, line: str) -> None:
        super().__init__(
            f'the command printed a second reply to one design: "{line}". '
            "It must print other numbers to standard error"
        )
        self.line = line


class Replies:
    """Raises `EvaluationFailed` for anything but exactly one reply. It learns how long replies take."""

    def __init__(self, names: Sequence[str], timeout: float | None) -> None:
        self._names = names
        self._timeout = timeout or math.inf
        self._fastest, self._slowest, self._latest = math.inf, 0.0, 0.0
        self._returns_to_input = True

    @property
    def owed_seconds(self) -> float:
        """How long to wait for a reply that may still be on its way."""
        return min(_OWED_FACTOR * self._latest, self._timeout / 2)

    def exchange(self, program: LineProgram, request: str) -> tuple[dict[str, float], bool]:
        """The outputs, and whether the program is sure to have finished with the request."""
        start = time.monotonic()
        program.unsent = f"{request}\n".encode()
        numbers = self._await_reply(program)
        seconds = time.monotonic() - start
        is_sure = self._await_rest(program, start)
        # What a program prints before it sets to work comes much sooner than its replies do.
        if not is_sure and seconds < self._fastest / 2:
            refuse_second_reply(program.lines_within(self.owed_seconds - seconds))
        self._fastest, self._slowest = min(self._fastest, seconds), max(self._slowest, seconds)
        self._latest = seconds
        return dict(zip(self._names, numbers, strict=True)), is_sure

    @property
    def _patience(self) -> float:
        return _PATIENCE_FACTOR * self._slowest + _PATIENCE_SECONDS

    def _await_reply(self, program: LineProgram) -> list[float]:
        text: list[str] = []
        give_up, idle_looks = math.inf, 0
        while True:
            line = program.next_line(_LOOK_SECONDS)
            if line is None:
                if program.has_ended:
                    raise EvaluationFailed(
                        f"the command {program.fate()} without a reply.{_last_words(text)}"
                    )
                activity = program.activity(with_orphans=True)
                idle_looks = idle_looks + 1 if activity.is_idle else 0
                is_at_work = activity.computes or (self._timeout < math.inf and not activity.may_be_idle)
                if text and is_at_work:
                    give_up = max(give_up, time.monotonic() + self._patience)
                if idle_looks > 1 or time.monotonic() > give_up:
                    advice = _last_words(text) or " It must end each reply with a newline, and flush it"
                    raise EvaluationFailed(
                        f"the command gave no reply of {counted(len(self._names), 'number')}.{advice}"
                    )
            elif numbers := _numbers(line):
                if len(numbers) != len(self._names):
                    raise EvaluationFailed(
                        f'the command replied "{one_line(line)}", not a number each for {", ".join(self._names)}'
                    )
                return numbers
            elif line.strip():
                text.append(line)
                del text[:-_MOST_KEPT_LINES]
                print(line, file=sys.stderr)
                idle_looks = 0
                give_up = time.monotonic() + self._patience if self._slowest else math.inf

    def _await_rest(self, program: LineProgram, start: float) -> bool:
        """Waits until the program is back at its input, as the next design would have to anyway."""
        pause, replied = 2e-5, time.monotonic()
        while self._returns_to_input:
            activity = program.activity()
            refuse_second_reply(program.lines_within(0))
            if program.has_ended or activity.may_be_idle:
                return program.has_ended or activity.is_idle
            now = time.monotonic()
            if now - replied > self._patience * (_PATIENCE_FACTOR if activity.computes else 1):
                # Some programs never block on their input, but look at it now and then.
                self._returns_to_input = False
            elif now - start > 0.75 * self._timeout:
                self._returns_to_input = bool(self._slowest)
                break
            time.sleep(pause := min(1.5 * pause, 0.05))
        refuse_second_reply(program.lines_within(0))
        return False


def first_reply_in(lines: Iterable[str]) -> str | None:
    """Text before it goes to the log."""
    for line in lines:
        if _numbers(line):
            return one_line(line)
        print(line, file=sys.stderr)
    return None


def refuse_second_reply(lines: Iterable[str]) -> None:
    if reply := first_reply_in(lines):
        raise SurplusReply(reply)


def _last_words(text: list[str]) -> str:
    if not text:
        return ""
    cause, last = cause_in("\n".join(text[:-1])), f' Its last line: "{one_line(text[-1])}"'
    return f' It printed "{cause}".{last}' if cause else last


def _numbers(line: str) -> list[float]:
    """Empty unless the line is nothing but numbers."""
    numbers = [read_number(word) for word in line.split()]
    return [] if None in numbers else [number for number in numbers if number is not None]
