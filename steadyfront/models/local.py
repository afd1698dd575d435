"""A Gaussian process of one neighbourhood, for any number of outputs, that says how to rotate its coordinates.

The outputs share one kernel: Matérn 5/2 with one length scale, plus a quadratic trend.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from steadyfront.protocols.space import Floats

# The logarithms of the inverse squared length scale, in units of the designs' spread; of the noise; and of
# the weight of the quadratic trend.
_FIRST_LOGS, _PRIOR_VARIANCES = np.array([-2.0, -8.0, 0.0]), np.array([9.0, 50.0, 50.0])
_LEAST_LOGS, _MOST_LOGS = np.array([-9.0, -27.0, -12.0]), np.array([4.0, 1.0, 10.0])
_RATES = np.array([0.2, 0.5, 1.0])
# A power transform starts this far below the least value, in units of the way from there to the median.
POWER_OFFSET = 0.1
_POWER_STEP, _MOST_POWER = 0.125, 2.0


class PowerWarp:
    """Box and Cox's transform. It makes a cone or a wall smooth enough to model, and leaves a bowl as it is."""

    def __init__(self, values: Floats, power: float) -> None:
        self.power, self._least = power, float(values.min())
        self._unit = float(np.median(values) - self._least) or float(values.mean() - self._least) or 1.0
        self._ratios = (values - self._least) / (self._unit * POWER_OFFSET)
        logs = np.log1p(self._ratios)
        self.warped: Floats = np.expm1(power * logs) / power if power else logs
        self.log_slopes = (power - 1) * float(logs.sum())

    def undo(self, warped: Floats) -> Floats:
        """Below the least value it goes on as a straight line."""
        above = np.clip(warped, 0, 1e50)
        logs = np.log1p(self.power * above) / self.power if self.power else above
        ratios = np.expm1(np.minimum(logs, 100)) + np.minimum(warped, 0)
        return np.asarray(self._least + self._unit * POWER_OFFSET * ratios)


class LocalModel:
    """Each fit moves its hyperparameters one step uphill, as the data keep changing."""

    def __init__(self) -> None:
        self._logs = _FIRST_LOGS
        self._momentum, self._power, self._steps = np.zeros(3), np.zeros(3), 0
        self._warp: PowerWarp | None = None
        self.pull: Floats = np.empty((0, 0))
        """The gradient of the likelihood in the metric: positive along directions that should count for more."""

    def fit(self, points: Floats, columns: Floats, warp_first: bool, pending: Floats) -> None:
        """`warp_first` gives the first column a power transform. `pending` are points whose results are out."""
        count = len(points)
        self._centre = points.mean(axis=0)
        self._scale = np.exp(self._logs[0] / 2) / (np.sqrt(points.var(axis=0).sum()) or 1.0)
        self._points = (np.vstack([points, pending]) - self._centre) * self._scale
        kernel, slopes = _matern(self._points, self._points)
        self._sharpness, noise, self._trend = np.exp(self._logs)
        dots = 1 + self._points @ self._points.T / self._sharpness
        kernel += self._trend * dots**2
        while True:
            kernel.flat[:: len(kernel) + 1] += noise
            factor, singular = dpotrf(kernel, lower=True)
            if not singular:
                break
            noise *= 10
        # Its leading block is that of the finished points alone.
        self._whiten = dtrtri(factor, lower=True)[0]
        whiten = self._whiten[:count, :count]
        values = columns.copy()
        self._warp = self._likeliest_warp(columns[:, 0], whiten) if warp_first else None
        if self._warp:
            values[:, 0] = self._warp.warped
        self._means = values.mean(axis=0)
        self._whitened = whiten @ (values - self._means)
        self._climb(whiten, slopes[:count, :count], dots[:count, :count], noise)

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The warped means; and the deviation of an output of size 1, now and once the pending points are back."""
        points = (points - self._centre) * self._scale
        trend = self._trend * (1 + points @ self._points.T / self._sharpness) ** 2
        whitened = (_matern(points, self._points)[0] + trend) @ self._whiten.T
        count, squares = len(self._whitened), whitened**2
        now = (
            2
            + self._trend * (1 + (points**2).sum(axis=1) / self._sharpness) ** 2
            - squares[:, :count].sum(axis=1)
        )
        later = now - squares[:, count:].sum(axis=1)
        means = self._means + whitened[:, :count] @ self._whitened
        return means, np.sqrt(np.maximum(now, 1e-16)), np.sqrt(np.maximum(later, 1e-16))

    def draw_errors(self, rng: np.random.Generator) -> Floats:
        """An error of one standard deviation for each output, with signs that follow their correlations."""
        sizes = np.sqrt((self._whitened**2).mean(axis=0))
        return np.asarray(sizes * np.sign(rng.normal(size=len(self._whitened)) @ self._whitened))

    def unwarped(self, values: Floats) -> Floats:
        return np.column_stack([self._warp.undo(values[:, 0]), values[:, 1:]]) if self._warp else values

    def _likeliest_warp(self, values: Floats, whiten: Floats) -> PowerWarp:
        def evidence(warp: PowerWarp) -> float:
            whitened = whiten @ (warp.warped - warp.warped.mean())
            return float(warp.log_slopes - len(values) / 2 * np.log(whitened @ whitened + 1e-300))

        last = self._warp.power if self._warp else 1.0
        powers = (last, max(0, last - _POWER_STEP), min(_MOST_POWER, last + _POWER_STEP))
        return max((PowerWarp(values, power) for power in powers), key=evidence)

    def _climb(self, whiten: Floats, slopes: Floats, dots: Floats, noise: float) -> None:
        """One step of Adam on the mean log likelihood of the outputs (Rasmussen and Williams 2006, Eq. 5.9)."""
        points = self._points[: len(whiten)]
        sizes = np.sqrt((self._whitened**2).mean(axis=0))
        if not (varies := sizes > 0).any():
            self.pull = np.zeros((points.shape[1],) * 2)
            return
        standard = self._whitened[:, varies] / sizes[varies]
        surprise = whiten.T @ (standard @ standard.T / varies.sum() - np.eye(len(whiten))) @ whiten
        weights = surprise * slopes
        self.pull = points.T @ weights @ points - (points.T * weights.sum(axis=1)) @ points
        by_noise, by_trend = noise * surprise.trace() / 2, self._trend * np.vdot(surprise, dots**2) / 2
        gradient = (
            np.array([self.pull.trace(), by_noise, by_trend]) + (_FIRST_LOGS - self._logs) / _PRIOR_VARIANCES
        )
        self.pull += self._trend / self._sharpness * points.T @ (surprise * dots) @ points
        self._steps += 1
        self._momentum += (gradient - self._momentum) / min(self._steps, 2)
        self._power += (gradient**2 - self._power) / min(self._steps, 8)
        step = _RATES * self._momentum / (np.sqrt(self._power) + 0.1)
        self._logs = np.clip(self._logs + step, _LEAST_LOGS, _MOST_LOGS)


def _matern(points: Floats, others: Floats) -> tuple[Floats, Floats]:
    """The kernel, with 1 added for an unknown mean; and how fast it falls with the squared distance."""
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * points @ others.T
    distances = np.sqrt(5 * np.maximum(squares, 0))
    decay = np.exp(-distances)
    linear = (1 + distances) * decay
    return 1 + linear + distances**2 / 3 * decay, 5 / 6 * linear
