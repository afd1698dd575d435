"""Sharing evaluations among sources of designs by what each has achieved of late."""

from collections.abc import Iterable, Sequence

import numpy as np

from steadyfront.protocols.space import Floats

# Each result counts this much less for every later one.
FADING = 0.995
# Every source keeps this share, so that it can prove itself again.
EVEN_SHARE = 0.15
_MOST_REWARD = 30


class Credit:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._earned = dict.fromkeys(self.names, 0.0)
        self._tried = dict.fromkeys(self.names, 0.0)
        self._usual = 0.0

    def shares(self, usable: Sequence[bool]) -> Floats:
        earned, tried = np.array(list(self._earned.values())), np.array(list(self._tried.values()))
        # Every source starts with two average results to its name.
        average = (earned.sum() + 0.1) / (tried.sum() + 1)
        rates = ((earned + 2 * average) / (tried + 2)) ** 2 * usable
        even = EVEN_SHARE * np.array(usable)
        return np.asarray(even + (1 - even.sum()) * rates / rates.sum())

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
        shares = self.shares([tried > 0 or not any(self._tried.values()) for tried in self._tried.values()])
        return dict(zip(self.names, shares.round(3).tolist(), strict=True))
