"""How much modelling a run can afford. Costs are estimated from sizes, never timed, so that a run replays."""

import math
from dataclasses import dataclass

from steadyfront.algorithms.screening.screen import TRAINING_SIZE

MOST_SECONDS = 0.012
"""Of thought for each evaluation, however slow the simulator."""
SHARE_OF_PACE = 0.25
LARGEST_BATCH = 48
# A run that nobody times is taken to be expensive up to so many results, and ever cheaper beyond.
EXPENSIVE_RESULTS = 5000
# The first results of the cheapest simulator still get small models, for a third of a second in all.
_FIRST_RESULTS, _FIRST_SECONDS = 500, 0.0007


@dataclass(frozen=True)
class Depth:
    """The size of a step: designs to learn from, offspring a round, and rounds of search on the models."""

    training: int
    offspring: int
    rounds: int

    def seconds(self, results: int, models: int, columns: int) -> float:
        """Roughly what it costs on one current core."""
        filled = min(1, results / self.training) * self.training / TRAINING_SIZE
        forecasts = self.offspring * self.rounds / 500
        work = 0.004 + 0.008 * forecasts + models * (0.0005 + 0.002 * filled**2 + 0.003 * filled * forecasts)
        return work * (1 + columns / 150)


FULL = Depth(TRAINING_SIZE, offspring=160, rounds=3)
LIGHT = Depth(80, offspring=120, rounds=2)


@dataclass(frozen=True)
class Effort:
    depth: Depth
    batch: int
    """How many designs share a step."""


def affordable(pace: float | None, results: int, models: int, columns: int) -> Effort | None:
    """The most that fits between results, or None if no model does."""
    if pace is None:
        seconds = MOST_SECONDS * min(1, EXPENSIVE_RESULTS / max(1, results)) ** 3
        # Untimed runs are often tests on cheap functions, and later results each teach less.
        least = max(2, min(6, results // 30) + min(6, results // 250))
    else:
        seconds = min(
            MOST_SECONDS, max(SHARE_OF_PACE * pace, _FIRST_SECONDS * (results < _FIRST_RESULTS), 1e-9)
        )
        least = 1
    for depth, largest in ((FULL, LARGEST_BATCH // 2), (LIGHT, LARGEST_BATCH)):
        batch = max(least, math.ceil(depth.seconds(results, models, columns) / seconds))
        # A young model goes stale sooner, since each batch adds much to what is known.
        if batch <= (min(largest, max(8, results // 4)) if depth is FULL else largest):
            return Effort(depth, batch)
    return None
