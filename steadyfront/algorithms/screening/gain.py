"""Two measures of what points would add to a front. Objectives are scaled so that the front spans 0 to 1.

Both are negative for a dominated point, by how far it lags, and both let a point be claimed: the gains of the
others then assume that it has joined the front.
"""

import numpy as np

from steadyfront.pareto.rays import signed_reaches
from steadyfront.protocols.space import Floats

RAYS = 200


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

    def __init__(self, front: Floats, reference: float, rng: np.random.Generator) -> None:
        objectives = front.shape[1]
        if objectives == 2:
            angles = (np.arange(RAYS) + rng.random()) / RAYS * np.pi / 2
            directions = np.array([np.cos(angles), np.sin(angles)])
        else:
            directions = np.abs(rng.normal(size=(objectives, RAYS if objectives > 1 else 1)))
        self._inverses = (np.linalg.norm(directions, axis=0) / (directions + 1e-9)).astype(np.float32)
        self._reference = reference
        self.covered = self.reach(front).max(axis=0)
        # The volume that a ray sweeps grows with this power of its length.
        sweeps = (np.maximum(self.covered, 1e-3) / max(self.covered.max(), 1e-3)) ** (objectives - 1)
        self.weights = sweeps / sweeps.sum()

    def reach(self, points: Floats) -> Floats:
        """How far along each ray each point dominates."""
        return signed_reaches((self._reference - points).astype(np.float32), self._inverses.T)


class VolumeGains:
    """Gains in hypervolume, as the mean distance by which the front would advance."""

    def __init__(self, rays: Rays, points: Floats) -> None:
        ahead = rays.reach(points) - rays.covered
        self.gains: Floats = ahead.max(axis=1).astype(float)
        self._rows = np.flatnonzero(self.gains > 0)
        columns = (ahead > 0).any(axis=0)
        self._ahead = np.maximum(ahead[self._rows][:, columns], 0)
        self._weights = rays.weights[columns]
        self._first = self.gains[self._rows] = self._ahead @ self._weights

    def claim(self, row: int) -> None:
        for ahead in self._ahead[self._rows == row]:
            self._ahead = np.maximum(self._ahead - ahead, 0)
            # The claim is only a forecast, so the points that it covers keep their order.
            self.gains[self._rows] = self._ahead @ self._weights + 1e-3 * self._first
