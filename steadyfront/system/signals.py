"""Ctrl-C and SIGTERM: the first Ctrl-C asks for a stop, and anything more forces one."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType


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
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


class Signals:
    def __init__(self) -> None:
        self.number = 0
        """The last signal, or 0."""
        self.is_urgent = False
        self.may_abort = False
        """Set while an urgent signal may raise `Aborted`: where no write would be left half done."""
        self.on_request: Callable[[], object] = bool
        """Called on the first Ctrl-C, for a loop that cannot look up while it evaluates."""

    @property
    def name(self) -> str:
        return signal.Signals(self.number).name

    def caught(self) -> contextlib.AbstractContextManager[None]:
        return handled(self._handle, *stop_signals())

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # Insisting once more aborts even a write, which the database rolls back.
        is_insistent = self.is_urgent and number == signal.SIGINT
        self.is_urgent |= bool(self.number) or number != signal.SIGINT
        self.number = number
        if self.is_urgent and (self.may_abort or is_insistent):
            self.may_abort = False
            raise Aborted
        if not self.is_urgent:
            # The signal may have come in the middle of another write to the terminal.
            with contextlib.suppress(RuntimeError):
                self.on_request()


@contextlib.contextmanager
def alarm(seconds: float, error: type[BaseException]) -> Iterator[None]:
    """Raises `error` in the block once it has lasted this long. It works on the main thread only."""

    def ring(*details: object) -> None:
        raise error

    with handled(ring, signal.SIGALRM):
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


def exit_on_termination() -> None:
    """Makes SIGTERM unwind the stack, so that what this process started is closed."""
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
