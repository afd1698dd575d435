"""Procedures of several dependent evaluations, written as generators and interleaved behind ask and tell."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from steadyfront.algorithms.base import Algorithm
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.space import Floats

T = TypeVar("T")

Actor: TypeAlias = Generator[Floats | list[Floats], Any, T]
"""Yields genes and is sent their result, or yields a list to run side by side and is sent a list."""


@dataclass(slots=True)
class _Wait:
    """An actor that has yielded several designs, and their results so far."""

    actor: Actor[None]
    results: list[Result | None]


class Scheduler:
    """Starts the next actor only when all the others wait for results.

    With one evaluation in flight the actors therefore run one after another, as in a sequential program.
    `actors` must never end, nor give an endless row of actors that yield nothing.
    """

    def __init__(self, algorithm: Algorithm[Any], actors: Iterator[Actor[None]]) -> None:
        self._candidate = algorithm.candidate
        self._actors = actors
        self._ready: deque[tuple[Floats, Actor[None] | _Wait, int]] = deque()
        self._out: dict[int, tuple[Actor[None] | _Wait, int]] = {}

    def ask(self, count: int) -> list[Candidate]:
        candidates = []
        for _ in range(count):
            while not self._ready:
                self._resume(next(self._actors), None)
            genes, asker, place = self._ready.popleft()
            candidates.append(candidate := self._candidate(genes))
            self._out[candidate.number] = asker, place
        return candidates

    def tell(self, result: Result) -> None:
        asker, place = self._out.pop(result.candidate)
        if not isinstance(asker, _Wait):
            self._resume(asker, result)
            return
        asker.results[place] = result
        if None not in asker.results:
            self._resume(asker.actor, asker.results)

    def _resume(self, actor: Actor[None], answer: object) -> None:
        try:
            wanted = actor.send(answer)
        except StopIteration:
            return
        if isinstance(wanted, list):
            wait = _Wait(actor, [None] * len(wanted))
            self._ready.extend((genes, wait, place) for place, genes in enumerate(wanted))
        else:
            self._ready.append((wanted, actor, 0))
