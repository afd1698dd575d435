"""The interface of every algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NotRequired, TypedDict, TypeVar

import numpy as np

from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.space import Floats


@dataclass(frozen=True)
class Options(Settings):
    """The keys of [algorithm] beside its name. An algorithm that has options subclasses this."""


class Snapshot(TypedDict):
    """An algorithm's state as plain data, fit for JSON."""

    population: list[int]
    archive: list[int]
    learnt: NotRequired[dict[str, Any]]


OptionsT = TypeVar("OptionsT", bound=Options)


class Algorithm(ABC, Generic[OptionsT]):
    """A search that never waits, and whose every choice follows from its seed and the calls it gets.

    The first line of a subclass's docstring is shown by `steadyfront list`. One that cannot take a problem
    raises `InputError` when it is made, and names an algorithm that can.
    """

    options_type: ClassVar[type[Options]] = Options
    later_import: ClassVar[str] = ""
    """A slow module that it needs once results are in. A run loads it while its first jobs are out."""
    measures_again: ClassVar[bool] = False
    """It asks for designs `again`, so its run goes on when every design has been measured once."""

    def __init__(self, problem: Problem, options: OptionsT, rng: np.random.Generator) -> None:
        self.problem = problem
        self.space = problem.space
        self.options = options
        self.rng = rng
        self.asked = 0

    @abstractmethod
    def ask(self, count: int) -> list[Candidate]:
        """From 1 to `count` candidates, at once, however many are still out."""

    @abstractmethod
    def tell(self, result: Result) -> None:
        """Take the result of a candidate. Results come in any order, and some never come."""

    @abstractmethod
    def adopt(self, results: Sequence[Result]) -> None:
        """Take results that were never asked for: any number of them, at any time."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """The ids that it keeps and what it has learnt. Changes nothing, not even the generator."""

    def at_hand(self) -> int:
        """How many more candidates are made already. An inline run takes them together, which is quicker."""
        return 0

    def pace(self, seconds: float) -> None:
        """Learn the measured time between results. Never called in an inline or reproducible run."""

    def choice(self) -> str:
        """What it has chosen on the user's behalf, if anything. Shown whenever it changes."""
        return ""

    def candidate(self, genes: Floats) -> Candidate:
        """A candidate with the next free number."""
        self.asked += 1
        return Candidate(self.asked, genes)
