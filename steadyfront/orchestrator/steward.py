"""What every way of running shares: the clock, the reasons to stop, and keeping the user informed."""

import time
from collections import deque
from collections.abc import Callable

from steadyfront.orchestrator.ledger import HOPELESS_FAILURES, Ledger
from steadyfront.orchestrator.progress import Progress, Watcher
from steadyfront.orchestrator.search.search import Ending
from steadyfront.orchestrator.search.thread import Question, SearchThread
from steadyfront.protocols.durations import spell, to_seconds
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import counted
from steadyfront.system.signals import Signals

_REPORT_SECONDS = 0.25
# Sorting a huge front for the display may take at most this share of the time.
_REPORT_SHARE = 0.03
_SETTLE_SECONDS = 5.0
_RATE_SAMPLES = 60
_MOST_DISTINCT_NOTICES = 200


class Steward:
    def __init__(
        self, study: Study, ledger: Ledger, thinker: SearchThread, watcher: Watcher, signals: Signals
    ) -> None:
        self.ledger = ledger
        self.thinker = thinker
        self.watcher = watcher
        self.signals = signals
        self._time_limit = to_seconds(study.tables.run.time)
        self._start = time.monotonic()
        self._next_report = self._next_settle = 0.0
        self._samples = deque([(0.0, ledger.spent)], maxlen=_RATE_SAMPLES)
        self._said: set[str] = set()
        self._choice = ""
        self._has_announced_stop = False

    def now(self) -> float:
        return time.monotonic() - self._start

    def say_once(self, text: str) -> None:
        if text not in self._said and len(self._said) < _MOST_DISTINCT_NOTICES:
            self._said.add(text)
            self.watcher.notice(text)

    def early_ending(self, now: float) -> Ending | None:
        """Why no more work should be handed out, though there is more to do."""
        if self.signals.number:
            return self.signals.ending()
        if self.ledger.is_hopeless:
            return Ending("failures", f"the first {HOPELESS_FAILURES} evaluations all failed")
        if self._time_limit and now >= self._time_limit:
            return Ending("time", f"the time limit of {spell(self._time_limit)} is reached")
        return None

    def announce_stop(self, ending: Ending, running: Callable[[], list[str]]) -> None:
        if not self._has_announced_stop and (jobs := running()):
            self._has_announced_stop = True
            shown = ", ".join(jobs[:8]) + (", …" if len(jobs) > 8 else "")
            self.watcher.notice(
                f"Stopping: {ending.message}. Waiting for {counted(len(jobs), 'evaluation')} still running: "
                f"{shown}. Ctrl-C{' again' if self.signals.number else ' twice'} ends at once."
            )

    def attend(self, now: float, busy: Callable[[], int], slots: int) -> None:
        """Does whatever chores are due. Call it between commits."""
        if now < self._next_report:
            return
        self._report(now, busy(), slots)
        self._next_report = now + max(_REPORT_SECONDS, (self.now() - now) / _REPORT_SHARE)
        if now >= self._next_settle:
            self._next_settle = now + _SETTLE_SECONDS
            self._note_search()
            self.ledger.writer.settle()

    def conclude(self) -> None:
        """Commits all that is in hand."""
        ledger, thinker = self.ledger, self.thinker
        if not self.signals.is_urgent:
            if thinker.busy and (thought := thinker.answer(wait=None)):
                ledger.enter_thought(thought)
            ledger.enter_thought(thinker.think(Question(ledger.take_untold(), 0, is_last=True)))
        self._report(self.now(), 0, 0)
        self._note_search()
        ledger.writer.commit()

    def _note_search(self) -> None:
        search = self.thinker.search
        self.ledger.writer.set_facts(
            thinking=self.ledger.thinking,
            stagnation=search.stagnation.length,
            choice=self._choice,
        )

    def _report(self, now: float, busy: int, slots: int) -> None:
        ledger = self.ledger
        if not self.thinker.busy and (choice := self.thinker.search.algorithm.choice()) != self._choice:
            self._choice = choice
            self.say_once(choice)
        if ledger.spent != self._samples[-1][1]:
            self._samples.append((now, ledger.spent))
        then, spent_then = self._samples[0]
        rate = (ledger.spent - spent_then) / max(now - then, 1e-9)
        estimates = [max(0, ledger.budget - ledger.spent) / rate] if ledger.budget and rate else []
        estimates += [max(0.0, self._time_limit - now)] if self._time_limit else []
        self.watcher.progress(
            Progress(
                spent=ledger.spent,
                budget=ledger.budget,
                failed=ledger.failed,
                front=ledger.front(),
                busy=busy,
                slots=slots,
                seconds=now,
                seconds_left=min(estimates, default=None),
                rate=rate,
                latest_failure=ledger.latest_failure,
            )
        )
