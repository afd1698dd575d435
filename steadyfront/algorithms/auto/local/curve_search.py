"""Local steps for objectives that follow from curves, as a misfit does."""

import numpy as np

from steadyfront.algorithms.auto.local.landscape import are_near, valley_bottoms
from steadyfront.algorithms.auto.local.trust_region import Trial, TrustRegion
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Mask

# An exhausted valley that holds the best design still gets this share of the steps, for the last digits.
POLISHING = 0.15
# Another valley is given up once its progress is less than this share of its lag behind the best.
_LEAST_CATCHING_UP = 0.1
# Any valley is exhausted once its progress is less than this share of its value.
TOLERANCE = 1e-3


class CurveSearch:
    """All but the trust regions follows from the archive, so a search that adopts results goes on as before."""

    def __init__(self, screen: Screen, free: Mask, rng: np.random.Generator) -> None:
        self._screen, self._archive, self._free, self._rng = screen, screen.archive, free, rng
        self._best, self._other = TrustRegion(screen, free, rng), TrustRegion(screen, free, rng)

    def steps(self, count: int) -> list[tuple[Floats, Trial]]:
        if self._archive.table.objectives.shape[1] > 1:
            return [step for _ in range(count) for step in self._towards_front()]
        best = int(self._archive.front[0])
        steps = []
        if not self._is_exhausted(best) or self._rng.random() < POLISHING:
            steps = self._best.steps(best, _only_column, count)
        if not steps and (row := self._next_valley()) is not None:
            steps = self._other.steps(row, _only_column, count)
        return steps

    def _towards_front(self) -> list[tuple[Floats, Trial]]:
        """A step from the design that is best for a random trade-off, by a smooth Chebyshev distance."""
        archive = self._archive
        target = 1.3 * self._rng.dirichlet(np.ones(archive.table.objectives.shape[1]))
        scale = archive.scaling()

        def merit(objectives: Floats) -> Floats:
            return np.asarray(np.logaddexp.reduce(30 * (scale(objectives) - target), axis=1))

        row = archive.front[merit(archive.table.objectives[archive.front]).argmin()]
        return self._best.steps(int(row), merit, 1)

    def _next_valley(self) -> int | None:
        return next(
            (row for row in valley_bottoms(self._screen)[1:].tolist() if not self._is_exhausted(row)), None
        )

    def _is_exhausted(self, row: int) -> bool:
        """Whether the latest designs near this one have gained too little."""
        # Designs that were out together count for about one.
        table, patience = self._archive.table, int(self._free.sum()) + 4 + 3 * len(self._screen.in_flight())
        near = np.flatnonzero(are_near(self._screen, np.array([row]))[0])
        earlier = near[:-patience][table.feasible[near[:-patience]]]
        if not len(earlier):
            return len(near) > 2 * patience
        value, least = table.objectives[row, 0], table.objectives[self._archive.front[0], 0]
        gain = table.objectives[earlier, 0].min() - value
        return bool(gain <= max(TOLERANCE * abs(value), _LEAST_CATCHING_UP * (value - least)))


def _only_column(objectives: Floats) -> Floats:
    return objectives[:, 0]
