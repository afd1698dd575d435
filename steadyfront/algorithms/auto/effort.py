"""How much modelling a run can afford. Costs are estimated from sizes, never timed, so that a run replays."""

import math
from dataclasses import dataclass

from steadyfront.algorithms.screening.screen import TRAINING_SIZE

# Thought for each evaluation: a quarter of the time between results up to 12 ms, or else 2% of it up to 3 s.
BRIEF_SHARE, BRIEF_SECONDS = 0.25, 0.012
LONG_SHARE, MOST_SECONDS = 0.02, 3.0
LARGEST_BATCH = 48
# A run that nobody times is taken to be expensive up to so many results, and ever cheaper beyond.
EXPENSIVE_RESULTS = 5000
# The first results of the cheapest simulator still get small models, for a third of a second in all.
_FIRST_RESULTS, _FIRST_SECONDS = 500, 0.0007
# The most for one of the first steps of a run that nobody times.
_GENEROUS_SECONDS = 0.15


@dataclass(frozen=True)
class Depth:
    """The size of a step: designs to learn from, offspring a round, and rounds of search on the models."""

    training: int
    offspring: int
    rounds: int

    def seconds(self, results: int, models: int, columns: int) -> float:
        """Roughly what it costs on one current core."""
        filled = min(results, self.training) / TRAINING_SIZE
        forecasts = self.offspring * self.rounds / 500
        fit = 0.0005 + 0.002 * filled**2 * math.sqrt(max(1, filled))
        work = (
            0.004
            + 0.008 * forecasts
            + models * (fit + 0.003 * filled * math.sqrt(max(1, filled)) * forecasts)
        )
        return work * (1 + columns / 150)


DEEP = Depth(400, offspring=240, rounds=5)
THOROUGH = Depth(TRAINING_SIZE, offspring=160, rounds=5)
FULL = Depth(TRAINING_SIZE, offspring=160, rounds=3)
LIGHT = Depth(80, offspring=120, rounds=2)


@dataclass(frozen=True)
class Effort:
    depth: Depth
    batch: int
    """How many designs share a global step."""
    local: bool
    """Whether there is time for local steps, which make one design each."""


def allowance(pace: float | None, results: int) -> float:
    """The seconds of thought for each evaluation."""
    if pace is None:
        return BRIEF_SECONDS * min(1, EXPENSIVE_RESULTS / max(1, results)) ** 3
    brief = min(BRIEF_SECONDS, max(BRIEF_SHARE * pace, _FIRST_SECONDS * (results < _FIRST_RESULTS), 1e-9))
    return max(brief, min(LONG_SHARE * pace, MOST_SECONDS))


def affordable(pace: float | None, results: int, models: int, columns: int) -> Effort | None:
    """The most that fits between results, or None if no model does."""
    seconds = allowance(pace, results)
    local, least = seconds >= BRIEF_SECONDS, 1
    if pace is None:
        # Each later result teaches less, so more of them share a step.
        least = 1 + min(3, results // 50) + min(2, results // 200) + min(6, results // 500)
        if results < 100 and THOROUGH.seconds(results, models, columns) <= _GENEROUS_SECONDS:
            return Effort(THOROUGH if results < 30 else FULL, least, local)
    else:
        for depth in (DEEP, THOROUGH):
            if depth.seconds(results, models, columns) <= seconds:
                return Effort(depth, 1, local)
    for depth, largest in ((FULL, LARGEST_BATCH // 2), (LIGHT, LARGEST_BATCH)):
        batch = max(least, math.ceil(depth.seconds(results, models, columns) / seconds))
        # A young model goes stale sooner, since each batch adds much to what is known.
        if batch <= (min(largest, max(8, results // 4)) if depth is FULL else largest):
            return Effort(depth, batch, local)
    return None
