"""The way down one valley: CMA-ES runs on a local model, and a design is simulated where that model is in doubt."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from steadyfront.algorithms.auto.local.ball import minimum_in_ball
from steadyfront.algorithms.auto.local.cma import Distribution
from steadyfront.algorithms.auto.local.landscape import are_penalties
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.models.composition import MOST_NUMBERS
from steadyfront.models.local import LocalModel
from steadyfront.protocols.results import NO_ID
from steadyfront.protocols.space import Floats, Ints, Mask

NEIGHBOURS_PER_VARIABLE, MOST_NEIGHBOURS = 12, 130
NARROWEST, WIDEST_START = 1e-10, 0.2
# A generation counts for sure if the model's doubt is less than this share of the offspring's differences.
TRUSTED_DOUBT = 0.5
MOST_GENERATIONS = 12
SQUEEZE_RATE = 0.1
# The design to simulate is the best of so many offspring, by its forecast less so many standard deviations.
CANDIDATES, OPTIMISM = 50, 3.0
# In this share of the steps it is the model's own optimum instead, within so many times the offspring's distance.
LEAPING_SHARE, LEAP_REACH = 0.3, 1.5
# A leap keeps this many standard deviations inside each constraint.
MARGIN = 0.5
# Offspring rank as worse, in units of their differences, for a violation and for being moved into the bounds.
VIOLATION_PENALTY, REPAIR_PENALTY = 2.0, 0.3


class Offspring(NamedTuple):
    genes: Floats
    values: Floats
    violations: Floats
    doubts: Floats
    """How much better than forecast each value might be, by one standard deviation."""
    confusion: float
    """The usual doubt about the forecasts, over the differences between them."""


class Descent:
    """It moves only the genes that are `free`, and keeps the others as they are in the design it starts from."""

    def __init__(self, screen: Screen, free: Mask, genes: Floats, rng: np.random.Generator) -> None:
        self._screen, self._space, self._free, self._rng = screen, screen.problem.space, free, rng
        self._genes, self._model, self._is_new = genes, LocalModel(), True
        centre, size = self._units(genes), int(free.sum())
        distances = np.sort(np.linalg.norm(self._units(screen.archive.table.genes) - centre, axis=1))
        deviation = distances[min(2 * size, len(distances) - 1)] / np.sqrt(size)
        self._distribution = Distribution(centre, float(np.clip(deviation, NARROWEST, WIDEST_START)))
        self._differences = np.inf
        self.least = np.inf
        """The least value that it forecasts for its latest offspring."""

    def has_converged(self, tolerance: float) -> bool:
        return self._differences <= tolerance or self._distribution.width < NARROWEST

    def reach_to(self, genes: Floats) -> float:
        """How far off a design is, where its offspring are at about 1."""
        if not self._are_alike(genes[None])[0]:
            return np.inf
        normals = self._distribution.normals_of(self._units(genes))
        return float(np.linalg.norm(normals) / self._distribution.usual_length)

    def move_to(self, genes: Floats) -> None:
        """Keeps the shape that it has learnt, and widens in step with the distance."""
        self._genes, units, distribution = genes, self._units(genes), self._distribution
        distance = float(np.linalg.norm(units - distribution.mean))
        distribution.move(units, max(1, distance / distribution.width / 3))

    def step(self) -> Floats:
        """One new design that keeps the rules, as a row; or no row."""
        if not self._learn_shape():
            return self._genes[None][:0]
        self._evolve()
        pool = self._forecast(self._distribution.draw(self._rng, CANDIDATES))
        designs = pool.genes[np.lexsort((pool.values - OPTIMISM * pool.doubts, pool.violations))]
        if self._rng.random() < LEAPING_SHARE:
            designs = np.vstack([self._leap(), designs])
        return self._screen.first_allowed(self._screen.novel(designs), 1)

    def _learn_shape(self) -> bool:
        """Fits the model, and lets it shape the distribution. Says whether there were designs enough."""
        distribution = self._distribution
        for _ in range(1 + self._is_new * min(20, len(self._screen.archive.table) // 5)):
            if not self._fit():
                return False
            confusion = self._forecast(distribution.draw(self._rng, distribution.population)).confusion
            trust = 1 if self._is_new else min(1, TRUSTED_DOUBT / confusion)
            distribution.squeeze(self._model.pull, SQUEEZE_RATE * trust)
        self._is_new = False
        return True

    def _evolve(self) -> None:
        """Generations on the model for as long as it can rank them. A doubtful first one counts now and then."""
        distribution = self._distribution
        for generation in range(MOST_GENERATIONS):
            normals = distribution.draw(self._rng, distribution.population)
            offspring = self._forecast(normals)
            if offspring.confusion * (1 if generation else self._rng.random()) > TRUSTED_DOUBT:
                break
            distribution.update(normals[self._ranking(normals, offspring)])
        self._differences, self.least = _spread(offspring.values), float(offspring.values.min())

    def _leap(self) -> Floats:
        distribution, model, composition = self._distribution, self._model, self._composition
        radius = LEAP_REACH * distribution.usual_length
        to_offsets, errors = radius * distribution.axes, MARGIN * model.draw_errors(self._rng)

        def goal(points: Floats) -> Floats:
            means, now, _ = model.predict(
                (distribution.mean + points @ to_offsets - self._origin) @ self._inverse
            )
            genes = self._designs(radius * points) if composition.uses_variables else points
            table = composition.apply(genes, model.unwarped(means))
            if table.shape[1] > 1:
                margins = now[:, None] * errors
                above, below = (
                    composition.apply(genes, model.unwarped(means + m)) for m in (margins, -margins)
                )
                table[:, 1:] = np.maximum(above, below)[:, 1:]
            return table

        point = minimum_in_ball(goal, to_offsets, -distribution.mean, 1 - distribution.mean)
        return self._designs(radius * point[None])

    def _fit(self) -> bool:
        """The model keeps the coordinates that the distribution has now."""
        screen, table = self._screen, self._screen.archive.table
        self._origin, self._inverse = self._distribution.mean, self._distribution.inverse
        rows = np.flatnonzero(self._are_alike(table.genes) & (table.ids != NO_ID))
        points = self._points(table.genes[rows])
        count = min(MOST_NEIGHBOURS, NEIGHBOURS_PER_VARIABLE * (points.shape[1] + 1))
        nearest = np.argsort(np.linalg.norm(points, axis=1), kind="stable")[:count]
        rows, points = rows[nearest], points[nearest]
        values = table.objectives[rows]
        failed = np.isnan(values[:, 0])
        if (~failed).sum() < 3:
            return False
        best = np.nanargmin(values[:, 0])
        distances = np.linalg.norm(points - points[best], axis=1)
        failed[~failed] = are_penalties((values - values[best])[~failed], distances[~failed])
        self._known, self._failed = points, failed
        self._composition = screen.composition(rows[~failed], MOST_NUMBERS)
        pending = screen.in_flight()
        pending = self._points(pending[self._are_alike(pending)])
        self._model.fit(
            points[~failed], self._composition.columns, not self._composition.composed[0], pending
        )
        return True

    def _forecast(self, normals: Floats) -> Offspring:
        problem, model = self._screen.problem, self._model
        genes = problem.canonical_rows(self._designs(normals))
        points = self._points(genes)
        means, now, later = model.predict(points)
        errors = now[:, None] * model.draw_errors(self._rng)
        columns = model.unwarped(np.vstack([means, means + errors, means - errors]))
        table = np.nan_to_num(self._composition.apply(np.tile(genes, (3, 1)), columns), nan=1e100)
        table = np.clip(table, -1e100, 1e100).reshape(3, len(genes), -1)
        values, limits, doubts = table[0, :, 0], table[0, :, 1:], np.abs(table[1:] - table[0]).min(axis=0)
        confusion = float(_ratio(np.median(doubts[:, 0]), _spread(values)))
        violations = np.zeros(len(genes))
        if (binds := (limits > 0).any(axis=0)).any():
            spreads = limits[:, binds].std(axis=0)
            violations += _ratio(np.maximum(limits[:, binds], 0), spreads).sum(axis=1)
            confusion = max(confusion, float(_ratio(doubts[:, 1:][:, binds].mean(axis=0), spreads).max()))
        if problem.rules:
            broken = np.array([sum(problem.broken_rules(each).values()) for each in genes])
            violations += _ratio(broken, broken.std())
        if self._failed.any():
            violations += self._failed[cdist(points, self._known).argmin(axis=1)]
        return Offspring(genes, values, violations, doubts[:, 0] * later / now, confusion + 1e-9)

    def _ranking(self, normals: Floats, offspring: Offspring) -> Ints:
        repairs = ((normals - self._distribution.normals_of(self._units(offspring.genes))) ** 2).sum(axis=1)
        penalties = REPAIR_PENALTY * repairs + VIOLATION_PENALTY * offspring.violations
        return np.argsort(offspring.values + (_spread(offspring.values) + 1e-300) * penalties)

    def _designs(self, normals: Floats) -> Floats:
        units = np.tile(self._space.to_unit(self._genes), (len(normals), 1))
        units[:, self._free] = self._distribution.mean + normals @ self._distribution.axes
        return np.where(self._free, self._space.from_unit(units), self._genes)

    def _are_alike(self, genes: Floats) -> Mask:
        return np.asarray((genes == self._genes)[:, ~self._free].all(axis=1))

    def _units(self, genes: Floats) -> Floats:
        return self._space.to_unit(genes)[..., self._free]

    def _points(self, genes: Floats) -> Floats:
        return np.asarray((self._units(genes) - self._origin) @ self._inverse)


def _spread(values: Floats) -> float:
    """Like a standard deviation, but a few outliers leave it as it is."""
    ordered = np.sort(values)
    return float(ordered[len(values) * 5 // 6] - ordered[len(values) // 6]) / 2


def _ratio(sizes: Floats, spreads: Floats | float) -> Floats:
    """At most 1e9, since offspring may all be alike."""
    return np.asarray(sizes / np.maximum(spreads, 1e-9 * sizes + 1e-300))
