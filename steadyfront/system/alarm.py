"""Interrupts the main thread when a block lasts too long. Time for which the process is suspended doesn't count."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from steadyfront.system.clock import LONGEST_GAP_SECONDS, AwakeClock
from steadyfront.system.signals import handled


class Alarm:
    """Within `set_up`, each `with alarm:` block is ended by `error` after `seconds`. `before` is called first."""

    def __init__(self, seconds: float, error: type[BaseException], before: Callable[[], object]) -> None:
        self.seconds = seconds
        self._error = error
        self._before = before
        self._clock = AwakeClock()
        self._deadline: float | None = None

    def __enter__(self) -> None:
        self._deadline = self._clock.now() + self.seconds
        signal.setitimer(signal.ITIMER_REAL, self.seconds)

    def __exit__(self, *details: object) -> None:
        self._deadline = None
        signal.setitimer(signal.ITIMER_REAL, 0)

    @contextlib.contextmanager
    def set_up(self) -> Iterator["Alarm"]:
        closing = threading.Event()

        # Ticks of the timer itself would cut the simulator's sleeps short.
        def keep_time() -> None:
            while not closing.wait(LONGEST_GAP_SECONDS / 4):
                self._clock.now()

        threading.Thread(target=keep_time, name="clock", daemon=True).start()
        try:
            with handled(self._ring, signal.SIGALRM):
                yield self
        finally:
            closing.set()

    def _ring(self, *details: object) -> None:
        if self._deadline is None:
            return
        if (left := self._deadline - self._clock.now()) > 0:
            signal.setitimer(signal.ITIMER_REAL, max(left, 0.001))
            return
        self._before()
        raise self._error
