"""Runs the search, on a thread of its own when it could hold up the socket loop."""

import os
import queue
import threading
import time
from typing import NamedTuple

from steadyfront.algorithms.base import Snapshot
from steadyfront.models.threads import import_beside_search
from steadyfront.orchestrator.search.search import News, Search
from steadyfront.orchestrator.stopping import Ending
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.results import Design

# Snapshots thin out as a run grows, so that they stay a small part of run.db.
_SNAPSHOT_GROWTH = 1.2
_SNAPSHOT_GAP = 20


class Question(NamedTuple):
    finished: list[tuple[int, Outputs | None]]
    wanted: int
    pace: float | None = None
    is_last: bool = False


class Answer(NamedTuple):
    designs: list[Design]
    news: News
    snapshot: tuple[int, Snapshot] | None
    ending: Ending | None
    is_stuck: bool
    """Designs were wanted, and there are none."""
    seconds: float


class SearchThread:
    """Owns the search. While `busy`, it takes no other question."""

    def __init__(self, search: Search, inherited: int = 0) -> None:
        self._search = search
        self.busy = False
        self._inherited = inherited
        self._next_snapshot = 0.0
        self._choice = ""
        self._questions: queue.SimpleQueue[Question | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Answer | Exception] = queue.SimpleQueue()
        self._ready: int | None = None
        self._loader: threading.Thread | None = None

    def think(self, question: Question) -> Answer:
        search, start = self._search, time.perf_counter()
        designs = search.advance(question.finished, question.wanted, question.pace)
        if question.is_last:
            search.conclude()
        snapshot, told = None, self._inherited + search.told
        if told and (told >= self._next_snapshot or question.is_last):
            snapshot = (told, search.algorithm.snapshot())
            self._next_snapshot = max(told + _SNAPSHOT_GAP, told * _SNAPSHOT_GROWTH)
        is_stuck = question.wanted > 0 and not designs
        return Answer(
            designs, search.take_news(), snapshot, search.ending, is_stuck, time.perf_counter() - start
        )

    @property
    def stagnation(self) -> int:
        return self._search.limits.stagnation.length

    def choice(self) -> str:
        """What the algorithm has chosen on the user's behalf, as of when it was last at rest."""
        if not self.busy:
            self._choice = self._search.algorithm.choice()
        return self._choice

    def fileno(self) -> int:
        """Readable when an answer is ready. Starts the thread."""
        if self._ready is None:
            self._ready, write_end = os.pipe()
            # A daemon, so that an interrupted run needn't wait for a slow algorithm.
            threading.Thread(target=self._serve, args=(write_end,), name="search", daemon=True).start()
        return self._ready

    def ask(self, question: Question) -> None:
        self.fileno()
        self.busy = True
        self._questions.put(question)

    def answer(self, wait: float | None = 0.0) -> Answer | None:
        try:
            answer = self._answers.get(timeout=wait)
        except queue.Empty:
            return None
        os.read(self.fileno(), 1)
        self.busy = False
        if isinstance(answer, Exception):
            raise answer
        return answer

    def load_ahead(self) -> None:
        """Begins the algorithm's slow import, for which every worker would otherwise wait later."""
        if self._loader is None and (module := self._search.algorithm.later_import):
            self._loader = threading.Thread(target=import_beside_search, args=(module,), name="loader")
            self._loader.start()

    def close(self) -> None:
        self._questions.put(None)
        if self._loader:
            self._loader.join()

    def _serve(self, write_end: int) -> None:
        while (question := self._questions.get()) is not None:
            try:
                self._answers.put(self.think(question))
            except Exception as error:
                self._answers.put(error)
            os.write(write_end, b"!")
        os.close(write_end)
        os.close(self.fileno())
