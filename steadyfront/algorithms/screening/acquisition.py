"""Choosing among designs by what the models expect them to add to the front."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from steadyfront.algorithms.screening.archive import Archive
from steadyfront.algorithms.screening.gain import LeadGains, Rays, VolumeGains
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.models.surrogate import Surrogate

# By how many standard deviations a forecast is bettered.
OPTIMISM, EXPLORING_OPTIMISM = 0.2, 2.0
# The logarithm of the least chance of being feasible at which a design's forecast is taken seriously.
_LIKELY = -1.5
_PATIENT_REFUSALS = 12


@dataclass(frozen=True, slots=True)
class Forecasts:
    """Designs, lower bounds of their scaled objectives, and the logarithm of their chance of being feasible."""

    genes: Floats
    bounds: Floats
    log_chances: Floats

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: Ints | Mask | list[int]) -> "Forecasts":
        return Forecasts(self.genes[rows], self.bounds[rows], self.log_chances[rows])

    def __add__(self, other: "Forecasts") -> "Forecasts":
        return Forecasts(
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.bounds, other.bounds]),
            np.concatenate([self.log_chances, other.log_chances]),
        )

    @property
    def likely(self) -> Mask:
        return self.log_chances > _LIKELY


class Acquisition:
    """Holds for one fit of the models. It scores designs by the gain of their lower confidence bounds.

    The designs in flight count as if they had already come back at those bounds.
    """

    def __init__(
        self,
        surrogate: "Surrogate",
        archive: Archive,
        in_flight: Floats,
        rng: np.random.Generator,
        explore: bool,
    ) -> None:
        self._surrogate, self._archive = surrogate, archive
        self._optimism = EXPLORING_OPTIMISM if explore else OPTIMISM
        self._front = archive.scaled_front
        self._floors = archive.floors(sure=explore) if len(self._front) else np.array(-np.inf)
        self._rays: Rays | None = None
        if len(self._front) and len(in_flight):
            pending = self.assess(in_flight)
            self._front = np.vstack([self._front, pending.bounds[pending.likely]])
        if len(self._front) and not explore:
            # No reference point suits every user, so it varies.
            self._rays = Rays(self._front, 1 + 0.1 ** rng.random(), rng)

    def assess(self, genes: Floats) -> Forecasts:
        bounds, log_chances = self._surrogate.forecast(genes, self._optimism)
        return Forecasts(genes, np.maximum(self._archive.scaled(bounds), self._floors), log_chances)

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
                if gains and pool.log_chances[row] > _LIKELY:
                    gains.claim(row)
                    scores = _scores(pool, gains)
            elif (refusals := refusals + 1) > _PATIENT_REFUSALS:
                # The best designs lie beyond a rule. Checking them all would cost more than the models do.
                passed[np.argsort(np.where(passed, np.inf, -scores))[: refusals // 4]] = True
        return pool[rows]

    def _gains(self, pool: Forecasts) -> LeadGains | VolumeGains | None:
        if self._rays:
            return VolumeGains(self._rays, pool.bounds)
        return LeadGains(self._front, pool.bounds) if len(self._front) else None


def _scores(pool: Forecasts, gains: LeadGains | VolumeGains | None) -> Floats:
    """The expected gain, less a penalty on the unlikely. Until something is feasible, only the chance counts."""
    if gains is None:
        return pool.log_chances
    expected = np.minimum(gains.gains * np.exp(pool.log_chances), gains.gains)
    return np.asarray(expected + 0.05 * np.minimum(pool.log_chances - _LIKELY, 0))
