"""Local steps for one objective: down the best valley until that is exhausted, and then down the next."""

import numpy as np

from steadyfront.algorithms.auto.local.descent import Descent
from steadyfront.algorithms.auto.local.landscape import are_near, valley_bottoms
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Mask

# A valley is exhausted once offspring differ by less than this share of the best value, or of their lag behind it.
TOLERANCE, LAG_TOLERANCE = 1e-9, 0.01
# A descent moves to a new best design that lies this many times further off than its offspring.
OUT_OF_REACH = 3


class ValleySearch:
    def __init__(self, screen: Screen, free: Mask, rng: np.random.Generator) -> None:
        self._screen, self._archive, self._free, self._rng = screen, screen.archive, free, rng
        self._descent: Descent | None = None
        self._least = np.inf
        self._started_from: list[int] = []

    def step(self) -> Floats:
        """One design as a row, or no row."""
        descent = self._choose_descent()
        designs = descent.step()
        self._descent = descent if len(designs) else None
        return designs

    def _choose_descent(self) -> Descent:
        table, descent, best = self._archive.table, self._descent, int(self._archive.front[0])
        earlier, self._least = self._least, float(table.objectives[best, 0])
        tolerance = TOLERANCE * abs(self._least)
        has_improved = self._least < earlier - tolerance
        if descent is None:
            return self._begin(best if has_improved else self._next_valley())
        if has_improved and descent.reach_to(table.genes[best]) > OUT_OF_REACH:
            descent.move_to(table.genes[best])
        elif descent.has_converged(max(tolerance, LAG_TOLERANCE * (descent.least - self._least))):
            return self._begin(self._next_valley())
        return descent

    def _begin(self, row: int) -> Descent:
        table = self._archive.table
        self._started_from.append(int(table.ids[row]))
        return Descent(self._screen, self._free, table.genes[row], self._rng)

    def _next_valley(self) -> int:
        """The best bottom of a valley that no descent began in or ended in, or else a design at random."""
        rows = valley_bottoms(self._screen)
        # Designs gather where a descent has ended.
        is_open = are_near(self._screen, rows).sum(axis=1) <= 2 * self._free.sum()
        is_open &= ~np.isin(self._archive.table.ids[rows], self._started_from)
        if is_open.any():
            return int(rows[is_open.argmax()])
        return int(self._rng.choice(self._archive.space_filling()))
