"""Choosing among designs by what the models expect them to add to the front."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.algorithms.screening.archive import LATEST, Archive
from steadyfront.algorithms.screening.gain import LeadGains, Rays, VolumeGains
from steadyfront.models.features import Features
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.models.surrogate import Surrogate

# The logarithm of the least chance of being feasible at which a design's forecast is taken seriously.
_LIKELY = -1.5
_PATIENT_REFUSALS = 12


class Focus(NamedTuple):
    """What a step looks for."""

    spread: float = 0.15
    """Scales the models' standard deviations. The more, the more it explores."""
    draws: int = 2
    """From the models' posterior, for each design."""
    box: Floats | None = None
    """The far corner of the part of the scaled objectives that counts. By default all the front does."""
    maximin: bool = False
    """Scores the best draws by their maximin gain, rather than all draws by their hypervolume."""


@dataclass(frozen=True, slots=True)
class Forecasts:
    """Designs, draws of their scaled objectives, and the logarithm of their chance of being feasible."""

    genes: Floats
    draws: Floats
    log_chances: Floats

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: Ints | Mask | list[int]) -> "Forecasts":
        return Forecasts(self.genes[rows], self.draws[:, rows], self.log_chances[rows])

    def __add__(self, other: "Forecasts") -> "Forecasts":
        return Forecasts(
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.draws, other.draws], axis=1),
            np.concatenate([self.log_chances, other.log_chances]),
        )


class Acquisition:
    """Holds for one fit of the models. The designs in flight count as if they had come back as forecast."""

    def __init__(
        self,
        surrogate: "Surrogate",
        features: Features,
        archive: Archive,
        in_flight: Floats,
        focus: Focus,
        rng: np.random.Generator,
    ) -> None:
        self._surrogate, self._features, self._archive, self._spread = (
            surrogate,
            features,
            archive,
            focus.spread,
        )
        self._normals = surrogate.draw_normals(rng, focus.draws)
        self._box = 1.0 if focus.box is None else focus.box
        self._floors = archive.floors() if len(archive.front) else np.array(-np.inf)
        self._pending: Floats | None = None
        self._front: Floats | None = None
        self._rays: Rays | None = None
        if not len(archive.front):
            return
        front = archive.scaled_front / self._box
        if len(in_flight):
            pending = self.assess(in_flight)
            front = np.vstack([front, np.median(pending.draws, axis=0)[pending.log_chances > _LIKELY]])
            self._pending, self._known = features(in_flight), features(archive.table.genes[-LATEST:])
        self._front = front
        if not focus.maximin:
            # No reference point suits every user, so it varies.
            self._rays = Rays(front, 1 + 0.1 ** rng.random() * (focus.box is None), rng)

    def assess(self, genes: Floats) -> Forecasts:
        spread = self._spread * self._doubt_left(genes)
        draws, log_chances = self._surrogate.forecast(genes, self._normals, spread)
        return Forecasts(
            genes, np.maximum(self._archive.scaled(draws), self._floors) / self._box, log_chances
        )

    def scores(self, pool: Forecasts) -> Floats:
        return _scores(pool, self._gains(pool))

    def best(self, pool: Forecasts, count: int, allowed: Callable[[Floats], bool]) -> Forecasts:
        """Up to `count` allowed designs, each the best once those before it have joined the front."""
        gains = self._gains(pool)
        scores = _scores(pool, gains)
        passed = np.zeros(len(pool), dtype=bool)
        rows: list[int] = []
        refusals = 0
        while len(rows) < count and not passed.all():
            row = int(np.where(passed, -np.inf, scores).argmax())
            passed[row] = True
            if allowed(pool.genes[row]):
                rows.append(row)
                if gains and pool.log_chances[row] > _LIKELY and len(rows) < count:
                    gains.claim(row)
                    scores = _scores(pool, gains)
            elif (refusals := refusals + 1) > _PATIENT_REFUSALS:
                # The best designs lie beyond a rule. Checking them all would cost more than the models do.
                passed[np.argsort(np.where(passed, np.inf, -scores))[: refusals // 4]] = True
        return pool[rows]

    def shortlist(self, pool: Forecasts, count: int) -> Forecasts:
        """The best designs, each on its own. That is much quicker than `best`."""
        return pool[np.argsort(-self.scores(pool), kind="stable")[:count]]

    def _gains(self, pool: Forecasts) -> LeadGains | VolumeGains | None:
        if self._rays:
            return VolumeGains(self._rays, pool.draws)
        return None if self._front is None else LeadGains(self._front, pool.draws.min(axis=0))

    def _doubt_left(self, genes: Floats) -> Floats | float:
        """A design in flight will settle the doubt around it, roughly as a finished one has."""
        if self._pending is None:
            return 1.0
        points = self._features(genes)
        pending, known = (_nearest_squares(points, others) for others in (self._pending, self._known))
        return np.asarray(np.sqrt(np.minimum(pending / (known + 1e-12), 1)))


def _nearest_squares(points: Floats, others: Floats) -> Floats:
    squares = ((others**2).sum(axis=1) - 2 * points @ others.T).min(axis=1) + (points**2).sum(axis=1)
    return np.asarray(np.maximum(squares, 0))


def _scores(pool: Forecasts, gains: LeadGains | VolumeGains | None) -> Floats:
    """The expected gain, less a penalty on the unlikely. Until something is feasible, only the chance counts."""
    if gains is None:
        return pool.log_chances
    expected = np.minimum(gains.gains * np.exp(pool.log_chances), gains.gains)
    return np.asarray(expected + 0.05 * np.minimum(pool.log_chances - _LIKELY, 0))
