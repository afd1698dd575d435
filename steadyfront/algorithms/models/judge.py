"""Choosing among designs by what the models expect them to add to the front."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from steadyfront.algorithms.models.gain import LeadGains, Rays, VolumeGains
from steadyfront.algorithms.models.memory import Memory
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.algorithms.models.surrogate import Surrogate

# By how many standard deviations a forecast is bettered.
OPTIMISM, BOLD_OPTIMISM = 0.2, 2.0
# The logarithm of the least chance of being feasible at which a design's forecast is taken seriously.
_LIKELY = -1.5
_PATIENT_REFUSALS = 12


@dataclass(frozen=True, slots=True)
class Pool:
    """Designs, their hoped-for scaled objectives, and the logarithm of their chance of being feasible."""

    genes: Floats
    hopes: Floats
    log_chances: Floats

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: Ints | Mask | list[int]) -> "Pool":
        return Pool(self.genes[rows], self.hopes[rows], self.log_chances[rows])

    def __add__(self, other: "Pool") -> "Pool":
        return Pool(
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.hopes, other.hopes]),
            np.concatenate([self.log_chances, other.log_chances]),
        )

    @property
    def likely(self) -> Mask:
        return self.log_chances > _LIKELY


class Judge:
    """Holds for one fit of the models. A bold judge hopes for much where the models know little.

    The designs in flight count as if they had already come back as hoped.
    """

    def __init__(
        self, surrogate: "Surrogate", memory: Memory, in_flight: Floats, rng: np.random.Generator, bold: bool
    ) -> None:
        self._surrogate, self._memory = surrogate, memory
        self._optimism = BOLD_OPTIMISM if bold else OPTIMISM
        self._front = memory.scaled_front
        self._floors = memory.floors(sure=bold) if len(self._front) else np.array(-np.inf)
        self._rays: Rays | None = None
        if len(self._front) and len(in_flight):
            pending = self.assess(in_flight)
            self._front = np.vstack([self._front, pending.hopes[pending.likely]])
        if len(self._front) and not bold:
            # No reference point suits every user, so it varies.
            self._rays = Rays(self._front, 1 + 0.1 ** rng.random(), rng)

    def assess(self, genes: Floats) -> Pool:
        hopes, log_chances = self._surrogate.forecast(genes, self._optimism)
        return Pool(genes, np.maximum(self._memory.scaled(hopes), self._floors), log_chances)

    def merits(self, pool: Pool) -> Floats:
        return _merits(pool, self._gains(pool))

    def best(self, pool: Pool, count: int, allowed: Callable[[Floats], bool]) -> Pool:
        """Up to `count` allowed designs, each the best once those before it have joined the front."""
        gains = self._gains(pool)
        merits = _merits(pool, gains)
        passed = np.zeros(len(pool), dtype=bool)
        rows: list[int] = []
        refusals = 0
        while len(rows) < count and not passed.all():
            row = int(np.where(passed, -np.inf, merits).argmax())
            passed[row] = True
            if allowed(pool.genes[row]):
                rows.append(row)
                if gains and pool.log_chances[row] > _LIKELY:
                    gains.claim(row)
                    merits = _merits(pool, gains)
            elif (refusals := refusals + 1) > _PATIENT_REFUSALS:
                # The best designs lie beyond a rule. Checking them all would cost more than the models do.
                passed[np.argsort(np.where(passed, np.inf, -merits))[: refusals // 4]] = True
        return pool[rows]

    def _gains(self, pool: Pool) -> LeadGains | VolumeGains | None:
        if self._rays:
            return VolumeGains(self._rays, pool.hopes)
        return LeadGains(self._front, pool.hopes) if len(self._front) else None


def _merits(pool: Pool, gains: LeadGains | VolumeGains | None) -> Floats:
    """The expected gain, less a penalty on the unlikely. Until something is feasible, only the chance counts."""
    if gains is None:
        return pool.log_chances
    expected = np.minimum(gains.gains * np.exp(pool.log_chances), gains.gains)
    return np.asarray(expected + 0.05 * np.minimum(pool.log_chances - _LIKELY, 0))
