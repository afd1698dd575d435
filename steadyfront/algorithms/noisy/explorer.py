"""The usual `auto` inside a noisy one. It believes each measurement, which explores well."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from steadyfront.algorithms.base import Algorithm
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.space import Floats


class Explorer:
    """Gives its candidates the numbers of the outer algorithm, and its results their own numbers back."""

    def __init__(self, inner: Algorithm[Any], numbered: Callable[[Floats], Candidate]) -> None:
        self._inner, self._numbered = inner, numbered
        self._numbers: dict[int, int] = {}

    def ask(self, count: int, again: bool = False) -> list[Candidate]:
        candidates = []
        for theirs in self._inner.ask(count) if count else ():
            candidates.append(replace(self._numbered(theirs.genes), again=again))
            self._numbers[candidates[-1].number] = theirs.number
        return candidates

    def tell(self, result: Result) -> bool:
        """Whether it had asked for this one."""
        if (number := self._numbers.pop(result.candidate, None)) is not None:
            self._inner.tell(replace(result, candidate=number))
        return number is not None
