"""Where `auto` takes its local steps: in the best valley until that is exhausted, and then in the next."""

import numpy as np
from scipy.spatial.distance import cdist

from steadyfront.algorithms.auto.trust_region import Trial, TrustRegion
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Ints, Mask

# A design with no better one within this share of the space's diagonal is the bottom of a valley.
VALLEY = 0.15
# An exhausted valley that holds the best design still gets this share of the steps, for the last digits.
POLISHING = 0.15
# Another valley is given up once its progress is less than this share of its lag behind the best.
_LEAST_CATCHING_UP = 0.1


class LocalSearch:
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
        rows = self._archive.ranking[self._archive.table.feasible[self._archive.ranking]]
        rows = rows[np.argsort(self._archive.table.objectives[rows, 0], kind="stable")]
        bottoms = rows[~np.tril(self._are_near(rows, rows), -1).any(axis=1)]
        return next((row for row in bottoms[1:].tolist() if not self._is_exhausted(row)), None)

    def _is_exhausted(self, row: int) -> bool:
        """Whether the latest designs near this one have gained too little."""
        table, size = self._archive.table, int(self._free.sum())
        # A model of a curve's points learns from each design what one of the misfit learns from several.
        patience, tolerance = (size + 4, 1e-3) if self._screen.has_lists else (4 * size + 10, 1e-9)
        near = np.flatnonzero(self._are_near(np.array([row]), np.arange(len(table)))[0])
        earlier = near[:-patience][table.feasible[near[:-patience]]]
        if not len(earlier):
            return len(near) > 2 * patience
        value, least = table.objectives[row, 0], table.objectives[self._archive.front[0], 0]
        gain = table.objectives[earlier, 0].min() - value
        return bool(gain <= max(tolerance * abs(value), _LEAST_CATCHING_UP * (value - least)))

    def _are_near(self, rows: Ints, others: Ints) -> Mask:
        units = self._screen.problem.space.to_unit(self._archive.table.genes)
        return np.asarray(cdist(units[rows], units[others]) < VALLEY * np.sqrt(units.shape[1]))


def _only_column(objectives: Floats) -> Floats:
    return objectives[:, 0]
