"""Runs the search, on a thread of its own when it could hold up the socket loop."""

import importlib
import os
import queue
import threading
import time
from typing import NamedTuple

from steadyfront.algorithms.base import Snapshot
from steadyfront.orchestrator.search.search import Design, Ending, Search, Step
from steadyfront.protocols.outputs import Outputs

# Snapshots thin out as a run grows, so that they stay a small part of the journal.
_SNAPSHOT_GROWTH = 1.2
_SNAPSHOT_GAP = 20


class Question(NamedTuple):
    finished: list[tuple[int, Outputs | None]]
    wanted: int
    pace: float | None = None
    is_last: bool = False


class Thought(NamedTuple):
    designs: list[Design]
    steps: list[Step]
    snapshot: tuple[int, Snapshot] | None
    ending: Ending | None
    seconds: float


class SearchThread:
    """While `busy`, nobody else may touch the search."""

    def __init__(self, search: Search, inherited: int = 0) -> None:
        self.search = search
        self.busy = False
        self._inherited = inherited
        self._next_snapshot = 0.0
        self._questions: queue.SimpleQueue[Question | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Thought | Exception] = queue.SimpleQueue()
        self._bell: int | None = None
        self._loader: threading.Thread | None = None

    def think(self, question: Question) -> Thought:
        search, start = self.search, time.perf_counter()
        designs = search.advance(question.finished, question.wanted, question.pace)
        snapshot, told = None, self._inherited + search.told
        if told and (told >= self._next_snapshot or question.is_last):
            snapshot = (told, search.algorithm.snapshot())
            self._next_snapshot = max(told + _SNAPSHOT_GAP, told * _SNAPSHOT_GROWTH)
        return Thought(designs, search.take_steps(), snapshot, search.ending, time.perf_counter() - start)

    def fileno(self) -> int:
        """Readable when an answer is ready. Starts the thread."""
        if self._bell is None:
            self._bell, rope = os.pipe()
            # A daemon, so that an interrupted run needn't wait for a long thought.
            threading.Thread(target=self._serve, args=(rope,), name="thinker", daemon=True).start()
        return self._bell

    def ask(self, question: Question) -> None:
        self.fileno()
        self.busy = True
        self._questions.put(question)

    def answer(self, wait: float | None = 0.0) -> Thought | None:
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
        if self._loader is None and (module := self.search.algorithm.later_import):
            self._loader = threading.Thread(target=importlib.import_module, args=(module,), name="loader")
            self._loader.start()

    def close(self) -> None:
        self._questions.put(None)
        if self._loader:
            self._loader.join()

    def _serve(self, rope: int) -> None:
        while (question := self._questions.get()) is not None:
            try:
                self._answers.put(self.think(question))
            except Exception as error:
                self._answers.put(error)
            os.write(rope, b"!")
        os.close(rope)
        os.close(self.fileno())
