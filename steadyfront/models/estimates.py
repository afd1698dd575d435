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
# Noise in proportion to the value is considered if that varies this much, and must be this much more likely.
_LEAST_RATIO, _LEAST_LOG_ODDS = 3, 4
# A penalty is this many times the other values' range away from them.
_PENALTY_GAP = 10


class Measurements(NamedTuple):
    """Where an output was measured."""

    points: Floats
    """The features of the distinct designs."""
    groups: Ints
    numeric: int
    owners: Ints
    """For each measurement, its row of `points`."""


class Tuning(NamedTuple):
    hyperparameters: Hyperparameters
    is_log: bool = False
    """The noise is in proportion to the value, so the logarithm is modelled."""


def estimate(
    where: Measurements, values: Floats, start: Tuning | None = None, steps: int = 40
) -> "Estimates":
    """The hyperparameters are tuned from `start` for so many steps, which may be none."""
    ordinary = values[~_penalties(values, where.owners)]
    sizes = np.abs(ordinary)
    may_be_log = ((ordinary > 0).all() or (ordinary < 0).all()) and sizes.max() > _LEAST_RATIO * sizes.min()
    if start and not steps and (may_be_log or not start.is_log):
        return Estimates(where, values, start, 0)
    first = Hyperparameters.first(where.groups)
    tunings = [
        start if start and start.is_log == is_log else Tuning(first, is_log) for is_log in (False, True)
    ]
    found = [Estimates(where, values, tuning, steps or 40) for tuning in tunings[: 1 + int(may_be_log)]]
    return max(found, key=lambda one: one.log_score - _LEAST_LOG_ODDS * one.tuning.is_log)


class Estimates:
    """One output's `means` and standard `deviations` at each distinct point, and its `suspects`.

    A suspect measurement lies too far from what all the others predict for it. It counts for little, and a
    point that has no other gets a deviation which covers the disagreement.
    """

    def __init__(self, where: Measurements, values: Floats, start: Tuning, steps: int) -> None:
        self._where, self.tuning = where, start
        is_penalty = _penalties(values, where.owners)
        self._values = np.clip(values, -_LARGEST_VALUE, _LARGEST_VALUE)
        self._values[is_penalty] = np.median(self._values[~is_penalty])
        self._sign = np.sign(self._values[0])
        scaled = np.log(np.abs(self._values)) if start.is_log else self._values
        self._warp = Warp(scaled[~is_penalty])
        self._warped = self._warp(scaled)
        self.suspects: Mask = np.zeros(len(values), dtype=bool)
        self._counted = ~is_penalty
        self._weights = weights = np.where(is_penalty, 1e-12, 1.0)
        threshold = max(3.5, -float(ndtri(_FALSE_ALARM / 2 / len(values))))
        for left in reversed(range(_REWEIGHTINGS + 1)):
            surprises = self._fit(steps)
            suspects = (np.abs(surprises) > threshold) & self._counted
            # A slip swells the noise, which hides how far out it is, so one round is seldom enough.
            is_discounted = (self._weights * surprises**2)[suspects].max(initial=0) < 1
            if not left or (is_discounted and (suspects == self.suspects).all()):
                break
            self.suspects = suspects
            self._weights = np.where(suspects, 0.01 / np.maximum(surprises**2, 1), weights)
            steps = min(steps, 20)
        self._widen_at_suspects()
        self.penalised: Mask = np.bincount(where.owners, is_penalty) > 0
        """The points that were given a penalty in place of a value. They keep the mean of what they were given."""
        self._keep_exact(values)

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement, where the output has its usual size."""
        deviation = np.sqrt(self.tuning.hyperparameters.variances[1])
        return (
            0.0
            if self._is_exact
            else float(self._unwarped(np.quantile(self._warped, [0.5]), deviation)[1][0])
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
        informative = np.unique(owners[self._counted])
        freedom = int(self._counted.sum()) - len(informative)
        sample = Sample(points, groups, averages, counts, scatter, freedom, numeric)
        hyperparameters = self.tuning.hyperparameters
        if steps:
            rows = np.sort(np.random.default_rng(0).permutation(informative)[:_MOST_TUNED])
            hyperparameters = tuned(sample.at(rows), hyperparameters, steps)
            self.tuning = self.tuning._replace(hyperparameters=hyperparameters)
        pulls, precisions = np.empty((2, len(points)))
        for rows in _blocks(points / hyperparameters.scales(groups), np.arange(len(points))):
            self._posterior = Posterior(sample.at(rows), hyperparameters)
            pulls[rows], precisions[rows] = self._posterior.weights, self._posterior.precisions

        noise = hyperparameters.variances[1]
        pooled, own = noise / counts, noise / self._weights
        means, explained = averages - pooled * pulls, pooled**2 * precisions
        self.means, self.deviations = self._unwarped(means, np.sqrt(np.maximum(pooled - explained, 0)))
        # Taking one measurement out of a normal posterior has a closed form.
        gain = own / (np.maximum(own - pooled[owners], 0) + explained[owners])
        errors = gain * (self._warped - averages[owners] + (pooled * pulls)[owners])
        spreads = np.sqrt(np.maximum(own * (gain - 1), 0) + noise)
        self.expected = self._undo(self._warped - errors)
        """For each measurement, what all the others predict."""
        widths = spreads * self._unwarped(self._warped, np.array(1e-6))[1]
        scores = -np.minimum((errors / spreads) ** 2, 16) / 2 - np.log(np.maximum(widths, 1e-320))
        self.log_score = float(scores[self._counted].sum())
        """How likely those predictions make the measurements, up to a constant."""
        return np.asarray(errors / spreads)

    def _undo(self, warped: Floats) -> Floats:
        scaled = self._warp.undo(warped)
        return np.asarray(self._sign * np.exp(np.minimum(scaled, 230))) if self.tuning.is_log else scaled

    def _unwarped(self, means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        return self._undo(means), np.abs(self._undo(means + deviations) - self._undo(means - deviations)) / 2

    def _widen_at_suspects(self) -> None:
        owners = self._where.owners
        unconfirmed = np.bincount(owners, ~self.suspects)[owners] == 0
        gaps = np.abs(self._values - self.means[owners])
        np.maximum.at(self.deviations, owners[unconfirmed], gaps[unconfirmed] / MARGIN)

    def _keep_exact(self, values: Floats) -> None:
        """An output that never varies, or whose replicates agree to the last digit, has no noise."""
        owners, counted = self._where.owners, self._counted
        firsts = values[np.unique(owners, return_index=True)[1]]
        # A coarse gauge repeats itself by chance, and then gives the same value at many points too.
        needed = 1 if len(np.unique(firsts)) > len(firsts) / 2 else 10
        replicates = counted.sum() - len(np.unique(owners[counted]))
        self._is_exact = (values == values[0]).all() or (
            replicates >= needed and (values == firsts[owners]).all()
        )
        if self._is_exact:
            self.means, self.deviations = firsts, np.zeros(len(firsts))
            self.suspects = np.zeros(len(values), dtype=bool)
        else:
            given = np.bincount(owners, values / np.bincount(owners)[owners])
            self.means[self.penalised], self.deviations[self.penalised] = given[self.penalised], 0


def _penalties(values: Floats, owners: Ints) -> Mask:
    """A value such as 1e6, which several designs were given to the last digit, and which is far from the rest."""
    found = np.zeros(len(values), dtype=bool)
    for end in (values.min(), values.max()):
        others = values[values != end] / 2
        if len(np.unique(owners[values == end])) > 1 and len(np.unique(others)) > 4:
            found |= (values == end) & (np.abs(others - end / 2).min() / _PENALTY_GAP > np.ptp(others))
    return found


def _blocks(points: Floats, rows: Ints) -> Iterator[Ints]:
    """Neighbourhoods small enough to factorise, so that the cost grows only in proportion to the points."""
    if len(rows) <= _LARGEST_BLOCK:
        yield rows
        return
    widest = points[rows].var(axis=0).argmax()
    for half in np.array_split(rows[np.argsort(points[rows, widest], kind="stable")], 2):
        yield from _blocks(points, half)
