"""A Matérn 5/2 Gaussian process for noisy values, with a length scale for each input.

Without main effects it is scikit-learn's model, and is tested against it. scikit-learn's likelihood gradient
goes through an n × n × inputs array, which takes minutes with many variables; here it is one matrix product.
Equations are those of Rasmussen and Williams (2006).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dlauum, dpotrf, dtrtri

from steadyfront.protocols.space import Floats, Ints

# The variances are those of the signal, the noise, the nugget, the parabolas and the waves.
_FIRST_VARIANCES = [1, 0.05, 0.0015, 4, 9]
_VARIANCE_SPREADS = [3, 4, 1.5, 1, 3]
_VARIANCE_BOUNDS = np.log([(1e-3, 1e4), (1e-8, 10), (1e-10, 10), (1e-4, 1e3), (1e-4, 1e3)]).tolist()
_VARIANCES = len(_FIRST_VARIANCES)
_WAVES = np.arange(2, 10)
_MOST_WAVY_COLUMNS = 40
_SCALE_BOUNDS = (np.log(0.01), np.log(1e3))
# Only replicates can tell a nugget from noise. Without them it stays at this share of the noise.
_USUAL_NUGGET = np.log(0.03)


class Sample(NamedTuple):
    """Standardised values at points. Columns that share an entry of `groups` share a length scale."""

    points: Floats
    groups: Ints
    values: Floats
    counts: Floats
    """How many measurements each value is the mean of."""
    scatter: float = 0.0
    """The sum of the measurements' squared distances from those means."""
    freedom: int = 0
    """How many more measurements there are than points."""
    numeric: int = 0
    """So many leading columns, each from 0 to 1, also get a main effect: a parabola plus shorter waves.

    Under noise the Matérn kernel alone takes a shallow bowl for a slope, and so puts its floor on a bound.
    """

    def at(self, rows: Ints) -> "Sample":
        return self._replace(points=self.points[rows], values=self.values[rows], counts=self.counts[rows])


@dataclass(frozen=True)
class Hyperparameters:
    """`logs` holds the logarithms of the variances, then of the scales.

    The nugget is what belongs to a point alone but, unlike noise, is the same each time that it is measured.
    """

    logs: Floats

    @classmethod
    def first(cls, groups: Ints) -> "Hyperparameters":
        count = int(groups[-1]) + 1
        return cls(np.log([*_FIRST_VARIANCES, *[0.5 * np.sqrt(count)] * count]))

    @property
    def variances(self) -> Floats:
        """Of the signal, the noise and the nugget."""
        return np.exp(self.logs[:3])

    def scales(self, groups: Ints) -> Floats:
        return np.exp(self.logs[_VARIANCES:])[groups]


class Posterior:
    """The process conditioned on a sample. Its deviations are those of the true value, without the noise."""

    def __init__(self, sample: Sample, hyperparameters: Hyperparameters) -> None:
        self._sample = sample
        self._signal, self._noise, self._nugget = hyperparameters.variances
        self._scales = hyperparameters.scales(sample.groups)
        self._centre = sample.points.mean(axis=0)
        self._points = (sample.points - self._centre) / self._scales
        self._kernel, self._decay = self._kernels(self._points)
        self._effect_variances = np.exp(hyperparameters.logs[3:_VARIANCES])
        self._terms = self._main_effects(sample.points)
        covariance = self._kernel + self._terms @ self._terms.T
        extra = self._nugget + self._noise / sample.counts
        while True:
            covariance.flat[:: len(covariance) + 1] += extra
            factor, is_singular = dpotrf(covariance.T, lower=True)
            if not is_singular:
                break
            extra = 10 * extra
        self._log_determinant = 2 * float(np.log(factor.diagonal()).sum())
        self._whiten = dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.weights: Floats = self._whiten.T @ (self._whiten @ sample.values)

    @property
    def precisions(self) -> Floats:
        """The diagonal of the inverse covariance, which gives each point's leave-one-out error (Eq. 5.12)."""
        return np.asarray(np.einsum("ij,ij->j", self._whiten, self._whiten))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation at new points (Eqs. 2.25 and 2.26)."""
        cross = self._kernels((points - self._centre) / self._scales)[0]
        terms = self._main_effects(points)
        cross += terms @ self._terms.T
        mean = cross @ self.weights
        whitened = dtrmm(1.0, self._whiten, cross.T, lower=True, overwrite_b=True)
        unexplained = self._signal + (terms**2).sum(axis=1) - np.einsum("ij,ij->j", whitened, whitened)
        return mean, np.sqrt(np.maximum(unexplained, 0) + self._nugget)

    def log_likelihood(self) -> tuple[float, Floats]:
        """The log marginal likelihood without its constant, and its gradient in the logs (Eqs. 5.8 and 5.9)."""
        sample, points = self._sample, self._points
        within = sample.scatter / self._noise
        value = sample.values @ self.weights + self._log_determinant + within
        value += sample.freedom * np.log(self._noise)
        lower = dlauum(self._whiten, lower=True)[0]
        slope = np.outer(self.weights, self.weights)
        slope -= lower
        slope -= lower.T
        slope.flat[:: len(slope) + 1] += lower.diagonal()
        by_variance = [
            np.vdot(slope, self._kernel),
            self._noise * slope.diagonal() @ (1 / sample.counts) + within - sample.freedom,
            self._nugget * slope.trace(),
            *map(np.sum, np.hsplit((slope @ self._terms) * self._terms, [2 * sample.numeric])),
        ]
        slope *= self._decay
        by_column = slope.sum(axis=1) @ points**2 - ((slope @ points) * points).sum(axis=0)
        by_scale = np.bincount(sample.groups, 5 / 3 * by_column)
        return -float(value) / 2, np.concatenate([np.array(by_variance) / 2, by_scale])

    def _main_effects(self, points: Floats) -> Floats:
        numeric = self._sample.numeric
        parabolas, waves = np.sqrt(self._effect_variances / max(numeric, 1))
        units = points[:, :numeric]
        terms = [parabolas * (2 * units - 1) ** power for power in (1, 2)]
        if numeric <= _MOST_WAVY_COLUMNS:
            terms += [waves / count**2 * np.cos(count * np.pi * units) for count in _WAVES]
        return np.hstack(terms)

    def _kernels(self, points: Floats) -> tuple[Floats, Floats]:
        """The kernel to the sample's points (Eq. 4.17), and the part of it that its derivatives share."""
        squares = points @ (-10 * self._points.T)
        squares += 5 * (points**2).sum(axis=1, keepdims=True)
        squares += 5 * (self._points**2).sum(axis=1)
        distances = np.sqrt(np.maximum(squares, 0, out=squares))
        falling = self._signal * np.exp(-distances)
        distances += 1
        distances *= falling
        squares *= falling
        squares /= 3
        squares += distances
        return squares, distances


def tuned(sample: Sample, start: Hyperparameters | None = None, steps: int = 40) -> Hyperparameters:
    """The most probable hyperparameters. Weak priors keep a small sample from fitting its own noise."""
    from scipy.optimize import minimize

    first = Hyperparameters.first(sample.groups).logs

    def cost(logs: Floats) -> tuple[float, Floats]:
        likelihood, slope = Posterior(sample, Hyperparameters(logs)).log_likelihood()
        prior, prior_slope = _log_prior(logs, first)
        return -(likelihood + prior) / len(sample.values), -(slope + prior_slope) / len(sample.values)

    bounds = _VARIANCE_BOUNDS + [_SCALE_BOUNDS] * (len(first) - _VARIANCES)
    options = {"maxfun": steps, "ftol": 2e-5, "gtol": 1e-4}
    logs = first if start is None else start.logs
    return Hyperparameters(minimize(cost, logs, jac=True, bounds=bounds, options=options).x)


def _log_prior(logs: Floats, first: Floats) -> tuple[float, Floats]:
    """Normal in the logarithms. The scales gather round their own mean, and that round its first value."""
    offsets = logs - first
    offsets[2] = logs[2] - logs[1] - _USUAL_NUGGET
    scales = offsets[_VARIANCES:]
    common = scales.mean()
    scales -= common
    pulls = offsets / np.square([*_VARIANCE_SPREADS, *[1.5] * len(scales)])
    value = -(offsets @ pulls + common**2) / 2
    pulls[1] -= pulls[2]
    pulls[_VARIANCES:] += common / len(scales)
    return float(value), -pulls
