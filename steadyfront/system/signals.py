"""Ctrl-C and SIGTERM: the first Ctrl-C asks for a stop, and anything more forces one."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

_replaced: list[dict[int, Any]] = []
_forking = threading.local()


class Aborted(BaseException):
    """Breaks out of a wait or an inline evaluation. Not an Exception, which a simulator might catch."""


def stop_signals() -> list[int]:
    # Under nohup, a closed terminal must not stop anything.
    heeds_hang_up = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if heeds_hang_up else [])]


@contextlib.contextmanager
def handled(handler: Callable[[int, FrameType | None], object], *numbers: int) -> Iterator[None]:
    """Does nothing off the main thread, where Python allows no handlers."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if on_main_thread}
    # Ctrl-C reaches a whole process group, and a forked child should let its evaluation finish as we do.
    _replaced.append({number: earlier for number, earlier in previous.items() if number != signal.SIGINT})
    restored_in_children = _replaced[-1]
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)
        _replaced[:] = [handlers for handlers in _replaced if handlers is not restored_in_children]


def _before_fork() -> None:
    # Python forgets a signal that reaches a child before its handler has been put back.
    if numbers := {number for handlers in _replaced for number in handlers}:
        _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)


def _after_fork() -> None:
    if (mask := vars(_forking).pop("mask", None)) is not None:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _after_fork_in_child() -> None:
    """A simulator's child must die of SIGTERM, as it does without us."""
    while _replaced:
        for number, earlier in _replaced.pop().items():
            signal.signal(number, earlier)
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child)


class Signals:
    def __init__(self) -> None:
        self.number = 0
        """The last signal, or 0."""
        self.is_urgent = False
        self.may_abort = False
        """Set while an urgent signal may raise `Aborted`: where no write would be left half done."""
        self._on_request: Callable[[], object] = bool
        self._on_abort: Callable[[], object] = bool

    @property
    def name(self) -> str:
        return signal.Signals(self.number).name

    def caught(self) -> contextlib.AbstractContextManager[None]:
        return handled(self._handle, *stop_signals())

    @contextlib.contextmanager
    def calling(self, on_request: Callable[[], object], on_abort: Callable[[], object]) -> Iterator[None]:
        """For a loop that cannot look up while it evaluates: on the first Ctrl-C, and before `Aborted`."""
        self._on_request, self._on_abort = on_request, on_abort
        try:
            yield
        finally:
            self._on_request = self._on_abort = bool

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # Insisting once more aborts even a write, which the database rolls back.
        is_insistent = self.is_urgent and number == signal.SIGINT
        self.is_urgent |= bool(self.number) or number != signal.SIGINT
        self.number = number
        if self.is_urgent and (self.may_abort or is_insistent):
            self.may_abort = False
            self._on_abort()
            raise Aborted
        if not self.is_urgent:
            # The signal may have come in the middle of another write to the terminal.
            with contextlib.suppress(RuntimeError):
                self._on_request()


def exit_on_termination() -> None:
    """Makes SIGTERM unwind the stack, so that what this process started is closed."""
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
