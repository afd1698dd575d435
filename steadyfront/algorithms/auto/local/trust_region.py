"""A Gauss-Newton step: the best design that a Taylor model of the raw outputs finds within a trust region."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from steadyfront.algorithms.auto.local.ball import minimum_in_ball
from steadyfront.algorithms.auto.local.landscape import VALLEY, are_penalties
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.models.composition import MOST_NUMBERS, Composition
from steadyfront.models.taylor import TaylorModel
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Mask

Merit: TypeAlias = Callable[[Floats], Floats]
"""Turns rows of objectives into the one number to lower."""

MOST_NEIGHBOURS = 130
# How much of the doubt about the slopes is drawn into a step. It turns steps to where the model knows least.
THOMPSON = 0.6
SMALLEST_RADIUS = 1e-10
# Steps that are out together would be nearly the same, so each is moved by up to this share of its length.
SCATTER = 0.2


class Trial(NamedTuple):
    """A step that is out, with what it takes to judge its result."""

    region: "TrustRegion"
    merit: Merit
    before: float
    promised: float
    length: float
    radius: float


class TrustRegion:
    """A ball that grows when a step keeps its promise and shrinks when one fails."""

    def __init__(self, screen: Screen, free: Mask, rng: np.random.Generator) -> None:
        """It moves only the genes that are `free`."""
        self._screen, self._space, self._free, self._rng = screen, screen.problem.space, free, rng
        self._size = int(free.sum())
        self._model = TaylorModel()
        self._centre: Floats | None = None
        self._own: set[int] = set()
        self._out = 0
        self.radius = 0.0

    def steps(self, row: int, merit: Merit, count: int) -> list[tuple[Floats, Trial]]:
        """Up to `count` designs near this row of the archive, which should lower the merit of their objectives."""
        table = self._screen.archive.table
        units = self._space.to_unit(table.genes)[:, self._free]
        is_alike = (table.genes == table.genes[row])[:, ~self._free].all(axis=1)
        rows = np.flatnonzero(
            is_alike & ~np.isnan(table.objectives[:, 0]) & (units != units[row]).any(axis=1)
        )
        if len(rows) < 2:
            return []
        is_new = self._move_to(int(table.ids[row]), units[row], units[rows] - units[row])
        if self.radius < SMALLEST_RADIUS:
            return []
        distances = np.linalg.norm(units[rows] - units[row], axis=1)
        order = np.argsort(distances, kind="stable")[: min(MOST_NEIGHBOURS, (self._size + 1) ** 2 + 9)]
        rises = table.objectives[rows[order]] - table.objectives[row]
        rows = rows[order][~are_penalties(np.abs(rises), distances[order])]
        composition = self._screen.composition(np.append(row, rows), MOST_NUMBERS)
        changes = composition.columns[1:] - composition.columns[0]
        self._model.fit(units[rows] - units[row], changes, 2 + len(rows) // 5 if is_new else min(count, 4))
        steps = (
            self._step(table.genes[row], table.objectives[row], composition, merit) for _ in range(count)
        )
        return [step for step in steps if step]

    def learn(self, trial: Trial, result: Result) -> None:
        self._out -= 1
        gain = -np.inf
        if result.feasible and result.objectives is not None:
            gain = trial.before - trial.merit(result.objectives[None])[0]
        if gain > 0:
            self._own.add(result.id)
            self.radius = max(0.8 * self.radius, trial.length * (2 if gain > trial.promised / 2 else 1))
        else:
            # Steps that were out together fail for one reason, so each shrinks only its own radius, and less.
            shrunk = max(min(trial.radius, 2 * trial.length), trial.radius / 2)
            shrunk = min(self.radius, shrunk * np.exp(-1 / np.sqrt(self._size)))
            self.radius *= (shrunk / self.radius) ** ((1 + self._out) ** -0.5)

    def _move_to(self, id: int, centre: Floats, offsets: Floats) -> bool:
        """Whether it had to start afresh. Its first radius then follows from the designs nearby."""
        last, self._centre = self._centre, centre
        is_own, self._own = id in self._own, {id}
        if is_own:
            return False
        if last is not None and np.linalg.norm(centre - last) < VALLEY * np.sqrt(self._size):
            self.radius = max(self.radius, float(np.linalg.norm(centre - last)) / 2)
            return False
        self._model = TaylorModel()
        distances = np.linalg.norm(offsets, axis=1)
        latest_near = np.argsort(distances)[: self._size + 1].max()
        self.radius = min(float(distances[latest_near]), VALLEY * np.sqrt(self._size))
        return True

    def _step(
        self, genes: Floats, objectives: Floats, composition: Composition, merit: Merit
    ) -> tuple[Floats, Trial] | None:
        assert self._centre is not None
        model, count, radius = self._model, len(objectives), self.radius
        slope_errors, errors = THOMPSON * model.draw_slope_errors(self._rng), model.draw_errors(self._rng)

        def forecast(points: Floats, changes: Floats | float = 0.0) -> Floats:
            designs = self._designs(genes, radius * points) if composition.uses_variables else points
            return composition.apply(
                designs, composition.columns[0] + model.predict(radius * points) + changes
            )

        def goal(points: Floats) -> Floats:
            """The merit under the drawn slopes; then the constraints, with a margin for the model's error."""
            table = forecast(points, radius * points @ slope_errors)
            if table.shape[1] > count:
                margins = model.deviations(radius * points)[:, None] * errors
                table[:, count:] = np.maximum(forecast(points, margins), forecast(points, -margins))[
                    :, count:
                ]
            return np.column_stack([merit(table[:, :count]), table[:, count:]])

        point = minimum_in_ball(goal, radius * np.eye(self._size), -self._centre, 1 - self._centre)
        if self._out:
            scatter = SCATTER * self._rng.random() * np.linalg.norm(point) / np.sqrt(self._size)
            point += scatter * self._rng.normal(size=self._size)
        for share in (1, 0.7, 0.4, 0.15):
            units = self._space.to_unit(genes)
            units[self._free] += share * radius * point
            design = self._screen.novel(np.where(self._free, self._space.from_unit(units), genes)[None])
            if len(design) and self._screen.allowed(design[0]):
                self._screen.sent(design)
                self._out += 1
                taken = self._space.to_unit(design)[:, self._free] - self._centre
                before, after = merit(np.vstack([objectives, forecast(taken / radius)[:, :count]]))
                return design[0], Trial(
                    self, merit, before, before - after, float(np.linalg.norm(taken)), radius
                )
        self.radius /= 2
        return None

    def _designs(self, genes: Floats, offsets: Floats) -> Floats:
        """Reals go on beyond their bounds, so that a formula has a slope there."""
        units = np.tile(self._space.to_unit(genes), (len(offsets), 1))
        units[:, self._free] += offsets
        beyond = (units - np.clip(units, 0, 1)) * (self._space.high - self._space.low) * self._space.real
        return np.where(self._free, self._space.from_unit(units) + beyond, genes)
