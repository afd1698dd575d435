"""A study's simulator as a plain function, and how long it takes on the virtual clock."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from steadyfront.analysis.compare.experiment import Durations
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.protocols.errors import SteadyfrontError
from steadyfront.protocols.outputs import Outcome, Outputs, mean_outputs
from steadyfront.protocols.results import Result
from steadyfront.protocols.study import Study

Simulate: TypeAlias = Callable[[dict[str, Any]], Outputs]

_SLOW_PART = 1 / 3
_SLOWDOWN = 10


class Simulator:
    """The function raises for a failed evaluation. `error` is the first reason, and `fatal` ends the run."""

    def __init__(self, study: Study, jobs: Path, seed: int) -> None:
        self.error = ""
        self.fatal: SteadyfrontError | None = None
        self._setup = Setup.of(study, jobs)
        self._problem = study.problem.simulated
        self._ids = itertools.count(1)
        self._seeds = np.random.default_rng([seed, 1])

    @contextlib.contextmanager
    def opened(self) -> Iterator[Simulate]:
        if self._setup.problem is not None:
            with contextlib.chdir(self._setup.folder):
                evaluate = create_benchmark(self._setup.problem).evaluate
                yield lambda x: self._mean(lambda: evaluate(x), x, 1)
            return
        # The user's code runs in a process of its own, where it may print, hang and crash.
        with contextlib.closing(Slot(self._setup)) as slot:
            yield lambda x: self._mean(lambda: self._simulate(slot, x), x, self._setup.table.repeats)

    def _mean(self, simulate: Callable[[], Outputs | None], x: dict[str, Any], count: int) -> Outputs:
        """With repeats, the formulas are worked out for each before the mean is taken."""
        problem, repeats = self._problem, [simulate() for _ in range(count)]
        if self._setup.table.repeats > 1 and problem.derived:
            repeats = [raw and problem.derived.completed(x, Outcome("ok", raw)).outputs for raw in repeats]
        if (outputs := mean_outputs(repeats, problem.outputs)) is None:
            raise RuntimeError(self.error)
        return outputs

    def _simulate(self, slot: Slot, x: dict[str, Any]) -> Outputs | None:
        entry = {"ticket": "", "id": next(self._ids), "seed": int(self._seeds.integers(2**31)), "x": x}
        for _ in range(1 + self._setup.table.retries):
            if self.fatal:
                break
            try:
                reply = slot.evaluate(entry, self._setup.table.timeout_seconds)
            except SteadyfrontError as error:
                self.fatal = error
                raise
            if "y" in reply:
                return dict(reply["y"])
            self.error = self.error or reply["error"]
        return None


class Clock:
    """Equal durations, log-normal ones (σ = 1), or those with one end of the front ten times as slow.

    That end is the best third in the first objective, between the best designs so far in the first and last.
    """

    def __init__(self, durations: Durations, seed: int) -> None:
        self._durations = durations
        self._rng = np.random.default_rng([seed, 2])
        self._near_end = math.inf
        self._far_end = (math.inf, math.inf)

    def duration(self, result: Result) -> float:
        if self._durations == "equal":
            return 1.0
        seconds = self._rng.lognormal()
        if self._durations == "random" or result.objectives is None or not result.feasible:
            return seconds
        first, last = float(result.objectives[0]), float(result.objectives[-1])
        self._near_end = min(self._near_end, first)
        self._far_end = min(self._far_end, (last, first))
        is_slow = first - self._near_end <= _SLOW_PART * (self._far_end[1] - self._near_end)
        return seconds * _SLOWDOWN if is_slow else seconds
