"""What noisy measurements say of the true values: each is pooled with its replicates and its neighbours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from steadyfront.models.matern import Hyperparameters, Posterior, Sample, tuned
from steadyfront.models.regression import Warp
from steadyfront.protocols.outputs import MARGIN
from steadyfront.protocols.space import Floats, Ints, Mask

_MOST_TUNED = 300
_LARGEST_BLOCK = 600
# The chance that a run of sound measurements has a suspect one in an output.
_FALSE_ALARM = 0.01
_REWEIGHTINGS = 3
_LARGEST_VALUE = 1e100


class Measurements(NamedTuple):
    """Where an output was measured."""

    points: Floats
    """The features of the distinct designs."""
    groups: Ints
    numeric: int
    owners: Ints
    """For each measurement, its row of `points`."""


class Estimates:
    """One output's `means` and standard `deviations` at each distinct point, and its `suspects`.

    A suspect measurement lies too far from what all the others predict for it. It counts for little, and a
    point that has no other gets a deviation which covers the disagreement.
    """

    def __init__(
        self, where: Measurements, values: Floats, start: Hyperparameters | None = None, steps: int = 40
    ) -> None:
        """The hyperparameters are tuned from `start`, for so many steps."""
        self._where = where
        self._values = np.clip(values, -_LARGEST_VALUE, _LARGEST_VALUE)
        self.warp = Warp(self._values)
        self._warped = self.warp(self._values)
        self.hyperparameters = start or Hyperparameters.first(where.groups)
        self.suspects: Mask = np.zeros(len(values), dtype=bool)
        self._weights = np.ones(len(values))
        threshold = max(3.5, -float(ndtri(_FALSE_ALARM / 2 / len(values))))
        for left in reversed(range(_REWEIGHTINGS + 1)):
            surprises = self._fit(steps)
            suspects = np.abs(surprises) > threshold
            # A slip swells the noise, which hides how far out it is, so one round is seldom enough.
            is_discounted = (self._weights * surprises**2)[suspects].max(initial=0) < 1
            if not left or (is_discounted and (suspects == self.suspects).all()):
                break
            self.suspects = suspects
            self._weights = np.where(suspects, 0.01 / np.maximum(surprises**2, 1), 1.0)
            steps = min(steps, 20)
        self._widen_at_suspects()
        self._keep_exact(values)

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement, where the output has its usual size."""
        deviation = np.sqrt(self.hyperparameters.variances[1])
        return (
            0.0 if self.is_exact else float(self._unwarped(np.quantile(self._warped, [0.5]), deviation)[1][0])
        )

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The true value's mean and standard deviation at new points, if the measured ones are one block."""
        return self._unwarped(*self._posterior.predict(points))

    def _fit(self, steps: int) -> Floats:
        """Returns each measurement's leave-one-out error, in standard deviations."""
        points, groups, numeric, owners = self._where
        counts = np.bincount(owners, self._weights).astype(float)
        averages = np.bincount(owners, self._weights * self._warped) / counts
        scatter = float(self._weights @ (self._warped - averages[owners]) ** 2)
        sample = Sample(points, groups, averages, counts, scatter, len(owners) - len(points), numeric)
        if steps:
            rows = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_TUNED])
            self.hyperparameters = tuned(sample.at(rows), self.hyperparameters, steps)
        pulls, precisions = np.empty((2, len(points)))
        for rows in _blocks(points / self.hyperparameters.scales(groups), np.arange(len(points))):
            self._posterior = Posterior(sample.at(rows), self.hyperparameters)
            pulls[rows], precisions[rows] = self._posterior.weights, self._posterior.precisions

        noise = self.hyperparameters.variances[1]
        pooled, own = noise / counts, noise / self._weights
        means, explained = averages - pooled * pulls, pooled**2 * precisions
        self.means, self.deviations = self._unwarped(means, np.sqrt(np.maximum(pooled - explained, 0)))
        # Taking one measurement out of a normal posterior has a closed form.
        gain = own / (np.maximum(own - pooled[owners], 0) + explained[owners])
        errors = gain * (self._warped - averages[owners] + (pooled * pulls)[owners])
        self.expected: Floats = self.warp.undo(self._warped - errors)
        """For each measurement, what all the others predict."""
        return np.asarray(errors / np.sqrt(own * (gain - 1) + noise))

    def _unwarped(self, means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        undo = self.warp.undo
        return undo(means), (undo(means + deviations) - undo(means - deviations)) / 2

    def _widen_at_suspects(self) -> None:
        owners = self._where.owners
        unconfirmed = np.bincount(owners, ~self.suspects)[owners] == 0
        gaps = np.abs(self._values - self.means[owners])
        np.maximum.at(self.deviations, owners[unconfirmed], gaps[unconfirmed] / MARGIN)

    def _keep_exact(self, values: Floats) -> None:
        """An output that never varies, or whose replicates agree to the last digit, has no noise."""
        points, owners = self._where.points, self._where.owners
        firsts = values[np.unique(owners, return_index=True)[1]]
        is_constant = len(values) > 2 and (values == values[0]).all()
        # A coarse gauge repeats itself by chance, and then gives the same value at many points too.
        is_fine = len(np.unique(firsts)) > len(firsts) / 2
        needed = 1 if is_fine else 10
        self.is_exact = is_constant or (
            len(owners) - len(points) >= needed and (values == firsts[owners]).all()
        )
        if self.is_exact:
            self.means, self.deviations = firsts, np.zeros(len(points))
            self.suspects = np.zeros(len(values), dtype=bool)


def _blocks(points: Floats, rows: Ints) -> Iterator[Ints]:
    """Neighbourhoods small enough to factorise, so that the cost grows only in proportion to the points."""
    if len(rows) <= _LARGEST_BLOCK:
        yield rows
        return
    widest = points[rows].var(axis=0).argmax()
    for half in np.array_split(rows[np.argsort(points[rows, widest], kind="stable")], 2):
        yield from _blocks(points, half)
