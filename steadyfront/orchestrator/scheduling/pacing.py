"""What measured durations decide: how many jobs share a message, and how far to think ahead."""

import math

from steadyfront.protocols.wire import FAST_SECONDS

_BATCH_SECONDS = 0.025
_LARGEST_BATCH = 256
_BATCH_BYTES = 1 << 20
# Thinking that idles workers for less than this share of their time isn't worth staler designs.
_TOLERATED_IDLING = 0.003


class Pacing:
    def __init__(self, genes: int) -> None:
        self.duration: float | None = None
        """The mean of recent simulations, in seconds."""
        self.thinking = 0.0
        """The mean time that the search takes to answer, in seconds."""
        self._longest_thought = 0.0
        self._results = 0
        self._cautious_duration = math.inf
        self._largest_batch = max(1, min(_LARGEST_BATCH, _BATCH_BYTES // (50 * genes)))

    def note_results(self, count: int, seconds: float, succeeded: bool) -> None:
        """`count` results came in one message, and took `seconds` each on average."""
        self._results += count
        weight = min(1.0, count / min(self._results, 50))
        self.duration = (self.duration or 0.0) * (1 - weight) + seconds * weight
        # Quick to rise and slow to fall, and quick failures say nothing of how long a success takes.
        if self._cautious_duration == math.inf:
            self._cautious_duration = seconds if succeeded else math.inf
        elif seconds > self._cautious_duration or succeeded:
            rate = 0.3 if seconds > self._cautious_duration else 0.1
            self._cautious_duration += rate * (seconds - self._cautious_duration)

    def note_thinking(self, seconds: float) -> None:
        self.thinking += 0.05 * (seconds - self.thinking)
        self._longest_thought = max(seconds, 0.995 * self._longest_thought)

    @property
    def is_fast(self) -> bool:
        return self._cautious_duration < FAST_SECONDS

    def batch(self, slots: int) -> int:
        """How many jobs go to a slot in one message. Above 1, a slot may hold two such batches."""
        if not self.is_fast:
            return 1
        by_time = _BATCH_SECONDS / max(self._cautious_duration, 1e-6)
        # Jobs in flight are bred without each other's results, so they stay a small part of the run so far.
        by_share = min(self._results / 10, math.sqrt(self._results)) / (2 * max(slots, 1))
        return max(1, int(min(by_time, by_share, self._largest_batch)))

    def look_ahead(self, slots: int) -> int:
        """How many designs to keep ready, so that no slot waits while the algorithm thinks."""
        if self.is_fast or not self.duration or self.thinking < _TOLERATED_IDLING * self.duration:
            return 0
        # Some algorithms think in bursts, and the designs in hand must outlast the next one.
        pause = max(4 * self.thinking, self._longest_thought)
        return min(slots, 1 + math.ceil(slots * pause / self.duration))

    def seconds_between_results(self, slots: int) -> float | None:
        return self.duration / slots if self.duration is not None and slots else None
