"""Sharing evaluations among sources of designs by what each has achieved of late."""

from collections.abc import Iterable

import numpy as np

from steadyfront.protocols.space import Floats

# Each result counts this much less for every later one.
FADING = 0.995
# This part is shared evenly, so that every source can prove itself again.
EVEN_SHARE = 0.3
_MOST_REWARD = 30


class Credit:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._earned = dict.fromkeys(self.names, 0.0)
        self._tried = dict.fromkeys(self.names, 0.0)
        self._usual = 0.0

    @property
    def shares(self) -> Floats:
        earned, tried = np.array(list(self._earned.values())), np.array(list(self._tried.values()))
        # Every source starts with two average results to its name.
        average = (earned.sum() + 0.1) / (tried.sum() + 1)
        rates = ((earned + 2 * average) / (tried + 2)) ** 2
        return np.asarray(EVEN_SHARE / len(rates) + (1 - EVEN_SHARE) * rates / rates.sum())

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, int]:
        """How many of `count` designs each source supplies."""
        return dict(zip(self.names, rng.multinomial(count, self.shares).tolist(), strict=True))

    def record(self, name: str, progress: float) -> None:
        """One leap is worth more than many small steps; and all progress is measured against the usual."""
        for other in self.names:
            self._earned[other] *= FADING
            self._tried[other] *= FADING
        self._tried[name] += 1
        if (worth := progress**1.5) > 0:
            self._usual = self._usual or worth
            reward = min(worth / self._usual, _MOST_REWARD)
            self._earned[name] += reward
            self._usual *= 0.95 + 0.05 * reward

    def summary(self) -> dict[str, float]:
        return dict(zip(self.names, self.shares.round(3).tolist(), strict=True))
