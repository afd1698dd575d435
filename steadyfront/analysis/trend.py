"""The hypervolume of a running search over time, at a fixed cost whatever the size of its front."""

import numpy as np

from steadyfront.pareto import rays
from steadyfront.protocols.space import Floats

_RAYS = 128
_MOST_POINTS = 1000
_MOST_CHECKPOINTS = 32
_MARGIN = 0.1


class Trend:
    """Of each front, it keeps only the points that reach furthest along a few rays."""

    def __init__(self, objectives: int) -> None:
        self.counts: list[int] = []
        """The evaluations spent at each checkpoint. The last checkpoint is always the latest front."""
        self.volumes: list[float] = []
        """All within one box around the latest front, so that they can be compared."""
        self._rays = rays.directions(_RAYS if objectives > 1 else 1, objectives)
        self._fronts: list[Floats] = []
        self._box = np.zeros((2, objectives))
        self._gap = 1
        self._rng = np.random.default_rng(0)

    def add(self, spent: int, front: Floats) -> None:
        if not len(front) or self.counts[-1:] == [spent]:
            return
        self._fit_box(front)
        if len(front) > _MOST_POINTS:
            front = front[self._rng.choice(len(front), _MOST_POINTS, replace=False)]
        front = np.vstack([*self._fronts[-1:], front])
        reaches = self._reaches(front)
        if len(self.counts) > 1 and self.counts[-1] - self.counts[-2] < self._gap:
            del self.counts[-1], self.volumes[-1], self._fronts[-1]
        if len(self.counts) == _MOST_CHECKPOINTS:
            del self.counts[1::2], self.volumes[1::2], self._fronts[1::2]
            self._gap = max(self._gap, 2 * (spent - self.counts[0]) // _MOST_CHECKPOINTS)
        self.counts.append(spent)
        self.volumes.append(rays.volume(reaches.max(axis=0), front.shape[1]))
        self._fronts.append(front[np.unique(reaches.argmax(axis=0))])

    def _fit_box(self, front: Floats) -> None:
        """Moves the box only when the front has moved by much, since every checkpoint is then measured again."""
        best, worst = front.min(axis=0), front.max(axis=0)
        extent = np.where(worst > best, worst - best, np.where(best, np.abs(best), 1))
        box = np.array([best, worst + _MARGIN * extent])
        if not self.counts or (np.abs(box - self._box) > _MARGIN / 2 * extent).any():
            self._box = box
            self.volumes = [rays.volume(self._reaches(old).max(axis=0), len(best)) for old in self._fronts]

    def _reaches(self, points: Floats) -> Floats:
        low, high = self._box
        return rays.reaches((points - low) / np.where(high > low, high - low, 1), self._rays)
