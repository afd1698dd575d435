"""Gaussian-process regression that learns its hyperparameters a step at a time, as the data change.

scikit-learn's optimises them afresh in each fit, through an n × n × variables array, and takes seconds.
Here a fit costs one factorisation, which also gives the gradient for the next one.
"""

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dlauum, dpotrf, dtrtri
from scipy.spatial.distance import cdist

from steadyfront.models.slant import Slant
from steadyfront.protocols.space import Floats, Ints

# The logarithms of the weights of the rough kernel, the trend and the noise, beside the smooth kernel's 1.
_FIRST_WEIGHTS = np.log([0.03, 0.1, 1e-3])
_LEAST_WEIGHTS = np.log([1e-7, 1e-6, 1e-9])
_LEAST_LABEL_WEIGHTS = np.log([1e-7, 1e-6, 0.02])
_MOST_WEIGHTS = np.log([1e2, 1e2, 1e1])
LEARNING_RATE = 0.3
SCALE_SPREAD = 2.0
MOST_ROUGH_COLUMNS = 100


class TrainingInputs:
    """Training points, and the kernels that are the same for every output."""

    def __init__(self, points: Floats, numeric: int, alike: bool = False) -> None:
        """With `alike`, the trend expects the variables' slopes and curvatures to have something in common."""
        self._alike = alike and numeric > 1
        self._centre = points.mean(axis=0)
        self._radius = float(np.sqrt(points.var(axis=0).sum())) or 1.0
        self._numeric = numeric
        self.points = self.centred(points)
        self._mean_square = float((self.points[:, :numeric] ** 2).sum(axis=1).mean())
        self._terms = self._trend_terms(self.points)
        self._width = 4 * float(np.abs(self.points[:, :numeric]).sum(axis=1).mean()) or 1.0
        self.kernels = self.kernels_to(self.points)

    def centred(self, points: Floats) -> Floats:
        return np.asarray((points - self._centre) / self._radius)

    def kernels_to(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The rough kernel and the trend between centred points and the training points; and the trend's diagonal.

        Both are close to sums over the variables, so what one design shows of a variable carries over to all.
        """
        terms = self._trend_terms(points)
        trend = terms @ self._terms.T
        if 0 < self._numeric <= MOST_ROUGH_COLUMNS:
            rough = cdist(points[:, : self._numeric], self.points[:, : self._numeric], "cityblock")
            rough = np.exp(rough * (-1 / self._width))
        else:
            rough = np.ones_like(trend)
        return rough, trend, (terms**2).sum(axis=1)

    def trend_slopes(self, points: Floats, alpha: Floats) -> Floats:
        coefficients = alpha @ self._terms
        linear, square = coefficients[: self._numeric], coefficients[points.shape[1] :][: self._numeric]
        if self._alike:
            linear, square = linear + coefficients[-2], square + coefficients[-1]
        return np.asarray(linear + 2 * np.sqrt(self._numeric / 2) * square * points[:, : self._numeric])

    def _trend_terms(self, points: Floats) -> Floats:
        numbers, scale = points[:, : self._numeric], np.sqrt(self._numeric / 2)
        sums = (
            [numbers.sum(axis=1), ((numbers**2).sum(axis=1) - self._mean_square) * scale]
            if self._alike
            else []
        )
        return np.column_stack([points, numbers**2 * scale, *sums])


class GaussianProcess:
    """One output: a rational quadratic kernel with a length scale per variable, plus the shared kernels."""

    def __init__(self, groups: Ints, labels: bool = False, slanted: bool = False) -> None:
        """Labels jump, and a fit through each of them would shrink the length scales until it predicts nothing."""
        self._groups = groups
        self._least_weights = _LEAST_LABEL_WEIGHTS if labels else _LEAST_WEIGHTS
        self._most_scale = 1 if labels else 7
        # The logarithms of the three weights, then of each group's inverse squared length scale.
        self._logs = np.concatenate([_FIRST_WEIGHTS, np.full(groups[-1] + 1, -1.5)])
        self._momentum = np.zeros_like(self._logs)
        self._power = np.zeros_like(self._logs)
        self._steps = 0
        self._slant = Slant(len(groups)) if slanted else None

    def fit(self, inputs: TrainingInputs, values: Floats) -> None:
        """Condition on standardised values; and move the hyperparameters uphill, for the next fit."""
        self._weights = np.exp(self._logs[:3])
        self._stretch = np.exp(self._logs[3:] / 2)[self._groups]
        self._turn = self._slant.matrix if self._slant else None
        self._points = self._stretched(inputs.points)
        squares = (self._points**2).sum(axis=1, keepdims=True)
        self._lifted = np.hstack([-2 * self._points, np.ones_like(squares), 1 + squares]).T
        smooth = self._smooth(self._points)
        kernel = smooth + self._weights[0] * inputs.kernels[0] + self._weights[1] * inputs.kernels[1]
        jitter = self._weights[2]
        while True:
            kernel.flat[:: len(kernel) + 1] += jitter
            factor, singular = dpotrf(kernel.T, lower=True)
            if not singular:
                break
            jitter *= 10
        self._whiten = dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.condition(values)
        self._climb(self._gradient(inputs, smooth))

    def condition(self, values: Floats) -> None:
        """On other values at the points of the last fit, which needs no new factorisation."""
        self._alpha = self._whiten.T @ (self._whiten @ values)
        self._variance = self.variance_of(values)

    def variance_of(self, values: Floats) -> float:
        """The factor on the kernel that makes these values most likely."""
        whitened = self._whiten @ values
        return float(whitened @ whitened) / len(values) + 1e-18

    def predict(self, points: Floats, kernels: tuple[Floats, Floats, Floats]) -> tuple[Floats, Floats]:
        """The mean and standard deviation at centred points."""
        rough, trend, _ = self._weights
        cross = self._smooth(self._stretched(points))
        cross += rough * kernels[0]
        cross += trend * kernels[1]
        mean = cross @ self._alpha
        whitened = dtrmm(1.0, self._whiten, cross.T, lower=True, overwrite_b=True)
        unexplained = 1 + rough + trend * kernels[2] - np.einsum("ij,ij->j", whitened, whitened)
        return mean, np.sqrt(self._variance * np.maximum(unexplained, 1e-12))

    def loo_r2(self) -> float:
        """The share of variance that it explains in each point when that is left out (their Eq. 5.12)."""
        return 1 - float(np.mean((self._alpha / (self._whiten**2).sum(axis=0)) ** 2))

    def slopes(self, inputs: TrainingInputs, points: Floats) -> Floats:
        """The gradient of the mean in the numeric columns, without the rough kernel's share."""
        stretched = self._stretched(points)
        pull = self._smooth(stretched) ** 2 * self._alpha
        smooth = 2 * (pull @ self._points - pull.sum(axis=1, keepdims=True) * stretched)
        smooth = self._stretch * (smooth if self._turn is None else smooth @ self._turn)
        trend = self._weights[1] * inputs.trend_slopes(points, self._alpha)
        return np.asarray(trend + smooth[:, : trend.shape[1]])

    def _stretched(self, points: Floats) -> Floats:
        points = points * self._stretch
        return np.asarray(points if self._turn is None else points @ self._turn)

    def _smooth(self, points: Floats) -> Floats:
        """1 / (1 + squared distance) to each training point, by one matrix product."""
        squares = (points**2).sum(axis=1, keepdims=True)
        kernel: Floats = np.hstack([points, squares, np.ones_like(squares)]) @ self._lifted
        return np.reciprocal(kernel, out=kernel)

    def _gradient(self, inputs: TrainingInputs, smooth: Floats) -> Floats:
        """Of the log marginal likelihood (Rasmussen and Williams 2006, Eq. 5.9), and of weak priors."""
        lower = dlauum(self._whiten, lower=True)[0]
        slope = np.outer(self._alpha / self._variance, self._alpha)
        slope -= lower
        slope -= lower.T
        slope.flat[:: len(slope) + 1] += lower.diagonal()
        sums = [np.vdot(slope, inputs.kernels[0]), np.vdot(slope, inputs.kernels[1]), slope.trace()]
        slope *= smooth
        slope *= smooth
        pulled = slope @ self._points - slope.sum(axis=1, keepdims=True) * self._points
        slant = self._slant
        by_column = slant.climb(self._points.T @ pulled) if slant else (self._points * pulled).sum(axis=0)
        scales = self._logs[3:]
        prior = (scales.mean() - scales) / SCALE_SPREAD**2 - (scales.mean() + 1.5) / 4 / len(scales)
        weights = self._weights * sums / 2 + (_FIRST_WEIGHTS - self._logs[:3]) / 25
        return np.concatenate([weights, np.bincount(self._groups, by_column) + prior])

    def _climb(self, gradient: Floats) -> None:
        """One step of Adam, with a short archive since the data keep changing."""
        self._steps += 1
        self._momentum += (gradient - self._momentum) / min(self._steps, 2)
        self._power += (gradient**2 - self._power) / min(self._steps, 8)
        self._logs += LEARNING_RATE * self._momentum / (np.sqrt(self._power) + 0.1)
        self._logs[:3] = np.clip(self._logs[:3], self._least_weights, _MOST_WEIGHTS)
        self._logs[3:] = np.clip(self._logs[3:], -14, self._most_scale)
