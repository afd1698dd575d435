"""What is worth keeping of a run of any length: the front, the runners-up, the latest, and a space-filling subset."""

from collections.abc import Callable, Sequence

import numpy as np

from steadyfront.algorithms.population import Population
from steadyfront.algorithms.screening.gain import leads
from steadyfront.pareto.crowding import crowding_distances
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats, Ints

LARGEST_FRONT = 800
RUNNERS_UP = 100
LATEST = 200
SPACE_FILLING = 50
# The shares of a training set that go to the latest designs and to space-filling ones. The best get the rest.
LATEST_SHARE, SPACE_FILLING_SHARE = 0.5, 0.2
# Outputs are clipped to this, so that their differences and ratios stay finite.
_LARGEST_OUTPUT = 1e100
# A design that gains less than this in one objective for each unit lost in another is no end of the front.
_SLIGHTEST_TRADE = 0.02
_PART = 1000
# A design that only fills a gap in the front counts for this much of the square of its lead.
_FILLING = 0.3


class Archive:
    """`table` and `constraints` are in order of arrival. The other attributes hold their row numbers."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.table = Population.of([], problem)
        self.constraints: Floats = np.empty((0, problem.limit_count))
        self.front: Ints = np.empty(0, dtype=np.intp)
        self.ranking: Ints = self.front
        """The front, least crowded first; the other feasible; the infeasible; rule-breakers; failures."""
        self._space_filling: Ints = self.front
        self._since_survey = 0
        self._ideal: Floats = np.zeros(len(problem.objectives))
        self._extent: Floats = np.ones(len(problem.objectives))

    @property
    def measured(self) -> int:
        """How many of its designs have objectives."""
        return int(np.count_nonzero(~np.isnan(self.table.objectives[:, 0])))

    @property
    def has_parents(self) -> bool:
        return bool(np.isfinite(self.table.violations).any())

    @property
    def scaled_front(self) -> Floats:
        return self.scaled(self.table.objectives[self.front])

    def scaled(self, objectives: Floats) -> Floats:
        """On the scale where the front spans 0 to 1."""
        return self.scaling()(objectives)

    def scaling(self) -> Callable[[Floats], Floats]:
        """`scaled` as it is now, whatever results come later."""
        ideal, extent = self._ideal, self._extent
        return lambda objectives: np.clip((objectives - ideal) / extent, -1e6, 1e6)

    def floors(self) -> Floats:
        """The scaled value that each objective seems unable to go below, or minus infinity.

        A smooth model overshoots a floor, and would spend the run on gains beyond it. Several designs that tie
        for the best value hint at one; a tie at zero is as good as sure.
        """
        values = self.table.objectives[self.table.feasible]
        tolerance = 1e-9 * np.ptp(values, axis=0)
        ties = (values - self._ideal <= tolerance).sum(axis=0)
        at_zero = (ties >= 2) & (np.abs(self._ideal) <= tolerance)
        return np.where(at_zero | (ties >= 4) & (len(ties) > 1), 0, -np.inf)

    def progress(self, results: Sequence[Result]) -> Floats:
        """How far each result would advance the front or, while there is none, lessen the violation."""
        news = Population.of(results, self._problem)
        progress = np.zeros(len(news))
        if len(self.front):
            objectives = np.clip(news.objectives[news.feasible], -_LARGEST_OUTPUT, _LARGEST_OUTPUT)
            points, front = self.scaled(objectives), self.scaled_front
            gains = leads(points, front)
            # Nothing can lead at a floor but by the other objectives, however near the next design is.
            for column in np.flatnonzero(self.floors() == 0) if front.shape[1] > 1 else ():
                rivals = front[front[:, column] <= 0]
                gains = np.where(points[:, column] <= 0, np.maximum(gains, leads(points, rivals)), gains)
            ahead = np.flatnonzero(gains > 0)
            margins = front - points[ahead, None]
            # By how much it beats the design that it dominates most.
            depths = (margins.mean(axis=2) * (margins >= 0).all(axis=2)).max(axis=1)
            gains[ahead] = np.sqrt(depths * gains[ahead]) + _FILLING * gains[ahead] ** 2
            progress[news.feasible] = gains
        elif self.has_parents:
            least = self.table.violations[self.ranking[0]]
            progress = 1 - np.minimum(news.violations, least) / least
        return np.maximum(progress, 0)

    def add(self, results: Sequence[Result]) -> None:
        for start in range(0, len(results), _PART):
            self._add(results[start : start + _PART])

    def space_filling(self) -> Ints:
        """Simulated designs far from each other, which keep the whole space in view as the search narrows."""
        if self._since_survey >= 40 or not len(self._space_filling):
            rows = np.flatnonzero(self.table.ids != NO_ID)
            self._space_filling = rows[
                _far_apart(self._problem.space.to_unit(self.table.genes[rows]), SPACE_FILLING)
            ]
            self._since_survey = 0
        return self._space_filling

    def training_rows(self, count: int, around: Ints | None = None) -> Ints:
        """Up to `count` simulated designs for a model to learn from: of all the front, or nearest to some rows."""
        left = self.table.ids != NO_ID
        if around is not None:
            units = self._problem.space.to_unit(self.table.genes)
            distances = np.abs(units - units[around].mean(axis=0)).sum(axis=1)
            return np.flatnonzero(left)[np.argsort(distances[left], kind="stable")[:count]]
        latest = np.flatnonzero(left)[-int(count * LATEST_SHARE) :]
        rows = np.union1d(latest, self.space_filling()[: int(count * SPACE_FILLING_SHARE)])
        left[rows] = False
        return np.concatenate([self.ranking[left[self.ranking]][: count - len(rows)], rows])

    def _add(self, results: Sequence[Result]) -> None:
        unknown = np.full(self._problem.limit_count, np.nan)
        news = np.array([unknown if result.constraints is None else result.constraints for result in results])
        constraints = np.vstack([self.constraints, np.clip(news, -_LARGEST_OUTPUT, _LARGEST_OUTPUT)])
        table = self.table + Population.of(results, self._problem)
        np.clip(table.objectives, -_LARGEST_OUTPUT, _LARGEST_OUTPUT, out=table.objectives)

        front, behind = self._rank_feasible(table)
        rest = np.flatnonzero(~table.feasible)
        rest = rest[np.lexsort((table.violations[rest], np.isnan(table.objectives[rest, 0])))]
        ranking = np.concatenate([front, behind, rest])

        keep = np.zeros(len(table), dtype=bool)
        keep[ranking[: len(front) + RUNNERS_UP]] = True
        keep[np.flatnonzero(table.ids != NO_ID)[-LATEST:]] = True
        keep[self._space_filling] = True
        new_rows = keep.cumsum() - 1
        self.table, self.constraints = table[keep], constraints[keep]
        self.front, self.ranking = new_rows[front], new_rows[ranking[keep[ranking]]]
        self._space_filling = new_rows[self._space_filling]
        self._since_survey += len(results)

    def _rank_feasible(self, table: Population) -> tuple[Ints, Ints]:
        """The front, least crowded first, and the dominated, nearest to it first. Also sets the scale."""
        # Among equals the newest comes first, so that the search drifts across plateaus.
        rows = np.flatnonzero(table.feasible)[::-1]
        if not len(rows):
            return rows, rows
        on_front = is_nondominated(table.objectives[rows])
        front, behind = rows[on_front], rows[~on_front]
        self._rescale(table.objectives[front], table.objectives[rows])
        points = self.scaled(table.objectives)
        crowding = crowding_distances(points[front], np.zeros(len(front), dtype=np.intp))
        front = front[np.argsort(-crowding, kind="stable")[:LARGEST_FRONT]]
        lags = _SLIGHTEST_TRADE * points[behind].sum(axis=1) - leads(points[behind], points[front[:200]])
        return front, behind[np.argsort(lags, kind="stable")]

    def _rescale(self, front: Floats, feasible: Floats) -> None:
        self._ideal = front.min(axis=0)
        usual = np.median(feasible, axis=0) - self._ideal
        usual = np.where(usual > 0, usual, np.ptp(feasible, axis=0))
        usual = np.where(usual > 0, np.maximum(usual, 1 / _LARGEST_OUTPUT), 1)
        # Trades are judged on the scale of the front's bulk, which an outlier cannot stretch.
        bulk = np.sort(front, axis=0)[int(0.8 * len(front))] - self._ideal
        points = (front - self._ideal) / np.where(bulk > 1e-9 * usual, bulk, usual)
        sound = front[is_nondominated(points + _SLIGHTEST_TRADE * points.sum(axis=1, keepdims=True))]
        # A front of a few points says little about the true one's extent.
        least = usual if len(sound) <= 2 * len(usual) else 1e-3 * usual
        self._extent = np.maximum(sound.max(axis=0) - self._ideal, least)


def _far_apart(points: Floats, count: int) -> Ints:
    """The first point, then always the one farthest from those before it."""
    squares = (points**2).sum(axis=1)
    distances = np.full(len(points), np.inf)
    rows = np.empty(min(count, len(points)), dtype=np.intp)
    for place in range(len(rows)):
        row = rows[place] = distances.argmax()
        distances = np.minimum(distances, squares + squares[row] - 2 * (points @ points[row]))
    return rows
