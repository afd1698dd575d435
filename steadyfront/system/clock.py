"""Time without the spells for which a process was suspended, as by `scontrol suspend` or `docker pause`."""

import time
from collections.abc import Callable

LONGEST_GAP_SECONDS = 1.0


class AwakeClock:
    """Read it several times a second: it takes a longer gap for a pause, unless the process was computing."""

    def __init__(self, source: Callable[[], float] = time.monotonic) -> None:
        self._source = source
        self._last = source()
        self._last_cpu = time.process_time()
        self._cpu_read_at = self._last
        self._paused = 0.0

    def now(self) -> float:
        now = self._source()
        # Reading the processor's clock is slow, and needn't be exact.
        if now - self._cpu_read_at > LONGEST_GAP_SECONDS / 10:
            cpu = time.process_time()
            self._paused += max(0.0, now - self._last - max(LONGEST_GAP_SECONDS, cpu - self._last_cpu))
            self._last_cpu, self._cpu_read_at = cpu, now
        self._last = now
        return now - self._paused

    def in_real_time(self, moment: float) -> float:
        return moment + self._paused
