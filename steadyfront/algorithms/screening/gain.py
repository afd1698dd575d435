"""Two measures of what points would add to a front. Objectives are scaled so that the front spans 0 to 1.

Both are negative for a dominated point, by how far it lags.
"""

import numpy as np

from steadyfront.pareto.rays import signed_reaches
from steadyfront.protocols.space import Floats

FEWEST_RAYS, MOST_RAYS = 48, 200
# Points further beyond the front than this gain alike, so that powers of their reach stay finite.
_LONGEST_REACH = 30


def leads(points: Floats, front: Floats) -> Floats:
    """How much each point could worsen in all objectives before the front dominates it (its maximin gain)."""
    ours, theirs = points.T.astype(np.float32), front.T.astype(np.float32, order="C")
    margins = theirs[0] - ours[0][:, None]
    for own, other in zip(ours[1:], theirs[1:], strict=True):
        np.maximum(margins, other - own[:, None], out=margins)
    return np.asarray(margins.min(axis=1), dtype=float)


class LeadGains:
    """Maximin gains. They need no reference point, so they value an extension of the front however far."""

    def __init__(self, front: Floats, points: Floats) -> None:
        self._points = points
        self.gains = leads(points, front)

    def claim(self, row: int) -> None:
        self.gains = np.minimum(self.gains, (self._points[row] - self._points).max(axis=1))


class Rays:
    """Random rays from the reference point, and how far the front reaches along each. See `pareto.rays`."""

    def __init__(self, front: Floats, reference: Floats | float, rng: np.random.Generator) -> None:
        self.objectives = front.shape[1]
        count = int(
            np.clip(2 * len(front) * (self.objectives - 1), FEWEST_RAYS * (self.objectives - 1), MOST_RAYS)
        )
        if self.objectives == 2:
            angles = (np.arange(count) + rng.random()) / count * np.pi / 2
            directions = np.array([np.cos(angles), np.sin(angles)])
        else:
            directions = np.abs(rng.normal(size=(self.objectives, count if self.objectives > 1 else 1)))
        self._inverses = (np.linalg.norm(directions, axis=0) / (directions + 1e-9)).astype(np.float32)
        self._reference = reference
        self.covered = np.maximum(self.reach(front).max(axis=0), 0)

    def reach(self, points: Floats) -> Floats:
        """How far along each ray each point dominates."""
        return signed_reaches((self._reference - points).astype(np.float32), self._inverses.T)

    def volumes(self, reaches: Floats) -> Floats:
        """What each ray sweeps, to a factor that makes a small gain about the distance that the front advances."""
        longest = max(float(self.covered.max()), 1e-3)
        shares = np.minimum(reaches / longest, _LONGEST_REACH ** (2 / max(2, self.objectives)))
        volumes: Floats = shares * (longest / self.objectives / len(self.covered))
        for _ in range(self.objectives - 1):
            volumes *= shares
        return volumes


class VolumeGains:
    """Gains in hypervolume. With points as draw × point × objective they are means: the expected improvement.

    A point can be claimed: the gains of the others then assume that it has joined the front.
    """

    def __init__(self, rays: Rays, points: Floats) -> None:
        draws = points[None] if points.ndim == 2 else points
        reaches = rays.reach(draws.reshape(-1, rays.objectives)).reshape(*draws.shape[:2], len(rays.covered))
        self.gains: Floats = (reaches.max(axis=0) - rays.covered).max(axis=1).astype(float)
        self._rows = np.flatnonzero(self.gains > 0)
        # Point × (draw and ray): what each point would add there.
        ahead = rays.volumes(np.maximum(reaches.swapaxes(0, 1)[self._rows], rays.covered))
        ahead -= rays.volumes(rays.covered)
        self._ahead = ahead.reshape(len(ahead), len(draws) * len(rays.covered))
        self._weights = np.full(self._ahead.shape[1], 1 / len(draws), dtype=np.float32)
        self.gains[self._rows] = self._first = self._ahead @ self._weights

    def claim(self, row: int) -> None:
        for place in np.flatnonzero(self._rows == row):
            columns = np.flatnonzero(self._ahead[place])
            lost = np.minimum(self._ahead[:, columns], self._ahead[place, columns])
            self._ahead[:, columns] -= lost
            # The claim is only a forecast, so the points that it covers keep their order.
            self.gains[self._rows] = self._ahead @ self._weights + 1e-3 * self._first
