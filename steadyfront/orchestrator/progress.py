"""How a run shows itself to whoever started it."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.stopping import Ending
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted

_REPORT_SECONDS = 0.25
# Sorting a huge front for the display may take at most this share of the time.
_REPORT_SHARE = 0.03
_CHECKPOINT_SECONDS = 5.0
_RATE_SAMPLES = 60
_MOST_DISTINCT_NOTICES = 200
# An outage makes the same news of every worker.
_NOTICES_A_MINUTE = 8


@dataclass(frozen=True)
class Progress:
    spent: int
    """Simulations finished, over all resumes."""
    budget: int | None
    failed: int
    front: Floats
    """The objectives of the front so far, all minimised."""
    busy: int
    slots: int
    seconds: float
    """Since this command started to evaluate."""
    seconds_left: float | None
    rate: float
    """Recent simulations a second."""
    latest_failure: str


class Watcher:
    """Hears of a run as it goes. This one stays silent."""

    def notice(self, text: str) -> None:
        """Something that the user should read once."""

    def replaying(self, done: int, total: int) -> None:
        """A resume is repeating the stored steps."""

    def progress(self, progress: Progress) -> None:
        """Called a few times a second, and at the end."""


class Monitor:
    """Keeps a run's clock, and does what is due by it: reports to the watcher, and checkpoints."""

    def __init__(self, scheduler: Scheduler, watcher: Watcher) -> None:
        self.notice = watcher.notice
        self.scheduler = scheduler
        self._watcher = watcher
        self._start = time.monotonic()
        self._next_report = self._next_checkpoint = 0.0
        self._samples = deque([(0.0, scheduler.rules.spent)], maxlen=_RATE_SAMPLES)
        self._said: set[str] = set()
        self._has_announced_stop = False
        self._notice_times: deque[float] = deque(maxlen=_NOTICES_A_MINUTE)

    def now(self) -> float:
        return time.monotonic() - self._start

    def say_once(self, text: str) -> None:
        if text and text not in self._said and len(self._said) < _MOST_DISTINCT_NOTICES:
            self._said.add(text)
            self.notice(text)

    def note_outage(self, error: str, now: float, last_tried: float) -> None:
        if text := self.scheduler.rules.note_outage(error, now, last_tried):
            self._pass_on_notices(now)
            self.notice(text)

    def announce_stop(self, ending: Ending, running: Callable[[], list[str]]) -> None:
        if not self._has_announced_stop and (jobs := running()):
            self._has_announced_stop = True
            listed = ", ".join(jobs[:8]) + (", …" if len(jobs) > 8 else "")
            self.notice(
                f"Stopping: {ending.message}. Waiting for {counted(len(jobs), 'evaluation')} still running: "
                f"{listed}. Ctrl-C {'again' if ending.reason == 'interrupted' else 'twice'} ends at once."
            )

    def update(self, now: float, busy: Callable[[], int], slots: int) -> None:
        """Call it between commits."""
        if self.scheduler.supervisor.health.notices:
            self._pass_on_notices(now)
        if now < self._next_report:
            return
        self.report(now, busy(), slots)
        self._next_report = now + max(_REPORT_SECONDS, (self.now() - now) / _REPORT_SHARE)
        if now >= self._next_checkpoint:
            self._next_checkpoint = now + _CHECKPOINT_SECONDS
            self.scheduler.beat()

    def report(self, now: float, busy: int = 0, slots: int = 0) -> None:
        scheduler, rules = self.scheduler, self.scheduler.rules
        self.say_once(scheduler.search.choice())
        self._pass_on_notices(now)
        if rules.spent != self._samples[-1][1]:
            self._samples.append((now, rules.spent))
        then, spent_then = self._samples[0]
        rate = max(0, rules.spent - spent_then) / max(now - then, 1e-9)
        estimates = [max(0, rules.budget - rules.spent) / rate] if rules.budget and rate else []
        estimates += [max(0.0, rules.time_limit - now)] if rules.time_limit else []
        self._watcher.progress(
            Progress(
                spent=rules.spent,
                budget=rules.budget,
                failed=rules.failed,
                front=scheduler.front(),
                busy=busy,
                slots=slots,
                seconds=now,
                seconds_left=min(estimates, default=None),
                rate=rate,
                latest_failure=scheduler.latest_failure,
            )
        )

    def _pass_on_notices(self, now: float) -> None:
        notices, times = self.scheduler.supervisor.health.notices, self._notice_times
        for text in notices:
            if len(times) < _NOTICES_A_MINUTE or now > times[0] + 60:
                times.append(now)
                self.notice(text)
        notices.clear()
