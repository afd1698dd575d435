"""A run's progress as plain lines on standard error, for logs, scripts and notebooks."""

import contextlib
import sys
import time

from steadyfront.api.arguments import in_python_words
from steadyfront.orchestrator.progress import Progress, Watcher
from steadyfront.protocols.durations import spell
from steadyfront.protocols.text import printable

_FIRST_LINE_GAP = 2.0
_LONGEST_LINE_GAP = 60.0


def progress_phrases(progress: Progress) -> list[str]:
    count = f"{progress.spent:,}" + (f"/{progress.budget:,}" if progress.budget else "")
    parts = [f"{count} evaluations"]
    if rate := progress.rate:
        parts.append(
            f"{rate:,.0f}/s" if rate >= 100 else f"{rate:.3g}/s" if rate >= 0.1 else f"{3600 * rate:.3g}/h"
        )
    if progress.seconds_left:
        parts.append(f"{spell(max(1, round(progress.seconds_left)))} left")
    return [*parts, f"{progress.failed:,} failed", f"front of {len(progress.front):,}"]


class PlainLines(Watcher):
    """Lines come further and further apart, so that the log of a long run stays short."""

    def __init__(self) -> None:
        self._gap = _FIRST_LINE_GAP
        self._next_line = time.monotonic() + self._gap
        self._last_printed = -1

    def notice(self, text: str) -> None:
        # A closed pipe or a full disk under the log must not end the run.
        with contextlib.suppress(OSError):
            print(printable(text), file=sys.stderr, flush=True)

    def replaying(self, done: int, total: int) -> None:
        if self._is_due():
            self.notice(f"Replaying the stored run: {done / total:.0%}")

    def progress(self, progress: Progress) -> None:
        if progress.spent != self._last_printed and (progress.spent == progress.budget or self._is_due()):
            self._last_printed = progress.spent
            self.notice(", ".join(progress_phrases(progress)))

    def _is_due(self) -> bool:
        if time.monotonic() < self._next_line:
            return False
        self._gap = min(1.3 * self._gap, _LONGEST_LINE_GAP)
        self._next_line = time.monotonic() + self._gap
        return True


class PythonLines(PlainLines):
    """Advice names keyword arguments rather than flags."""

    def notice(self, text: str) -> None:
        super().notice(in_python_words(text))
