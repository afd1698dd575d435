"""A local model: a Taylor polynomial around one design, for any number of outputs.

It is a Gaussian process whose kernel is a weighted sum of parts: a power of the dot product for each order of
the polynomial, and errors that grow with the distance from the centre. So it needs no length scale, far designs
count for little, and it stays accurate however closely the designs gather.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from steadyfront.protocols.space import Floats

# The orders 1, 2 and 3; a round bowl; and errors that grow with the powers 0, 2 and 4 of the distance.
_FIRST_WEIGHTS = np.array([1, 0.3, 0.01, 0.3, 1e-6, 1e-4, 1e-4])
_LEAST_WEIGHTS = np.array([1e-6, 1e-8, 1e-10, 1e-8, 1e-12, 1e-10, 1e-12])


class TaylorModel:
    """Several outputs share the weights, and each has a size of its own."""

    def __init__(self) -> None:
        self._next_weights = _FIRST_WEIGHTS

    def fit(self, offsets: Floats, changes: Floats, iterations: int) -> None:
        """`changes` are the outputs less the centre's, a column each. Each iteration adapts the model further."""
        lengths = np.sort(np.linalg.norm(offsets, axis=1))
        self._unit = float(lengths[min(offsets.shape[1], len(lengths) // 2)]) or 1.0
        self._points = offsets / self._unit
        for _ in range(iterations):
            self._weights = self._next_weights
            self._condition(changes)

    def predict(self, points: Floats) -> Floats:
        """The outputs' changes at these offsets."""
        return np.asarray(self._cross(points / self._unit) @ self._alpha)

    def deviations(self, points: Floats) -> Floats:
        """The standard deviation of an output of size 1, without noise."""
        squares = ((points / self._unit) ** 2).sum(axis=1, keepdims=True)
        prior = squares ** np.array([1, 2, 3, 2, 2, 4]) @ np.delete(self._weights, 4)
        explained = ((self._cross(points / self._unit) @ self._whiten.T) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(prior - explained, 0)))

    def draw_errors(self, rng: np.random.Generator, count: int = 1) -> Floats:
        """Rows of random errors, one for each output, with the outputs' sizes and correlations."""
        return np.asarray(
            rng.normal(size=(count, len(self._points))) @ self._whitened / len(self._points) ** 0.5
        )

    def draw_slope_errors(self, rng: np.random.Generator) -> Floats:
        """Variable × output: by how much the slopes at the centre might be wrong."""
        known = self._weights[0] * self._whiten @ self._points
        variances, directions = np.linalg.eigh(
            self._weights[0] * np.eye(self._points.shape[1]) - known.T @ known
        )
        spread = directions * np.sqrt(np.maximum(variances, 0)) / self._unit
        return np.asarray(spread @ self.draw_errors(rng, self._points.shape[1]))

    def _cross(self, points: Floats) -> Floats:
        first, second, third, bowl = self._weights[:4]
        dots = points @ self._points.T
        kernel = dots * (first + dots * (second + third * dots))
        return np.asarray(kernel + bowl * (points**2).sum(axis=1, keepdims=True) * self._squares)

    def _condition(self, changes: Floats) -> None:
        dots = self._points @ self._points.T
        squares = self._squares = dots.diagonal().copy()
        parts = np.array([dots, dots * dots, dots * dots * dots, np.outer(squares, squares)])
        errors = np.array([squares**0, squares**2, squares**4])
        # The centre's own noise is in every change.
        kernel = np.tensordot(self._weights[:4], parts, 1) + self._weights[4]
        kernel.flat[:: len(kernel) + 1] += self._weights[4:] @ errors
        # Near and far designs differ by many orders of magnitude, which a factorisation would not survive.
        scales = kernel.diagonal() ** -0.5
        kernel *= np.outer(scales, scales)
        for jitter in np.geomspace(1e-13, 1, 8):
            kernel.flat[:: len(kernel) + 1] += jitter
            factor, singular = dpotrf(kernel, lower=True)
            if not singular:
                break
        self._whiten = dtrtri(factor, lower=True)[0] * scales
        self._whitened = self._whiten @ changes
        self._alpha = self._whiten.T @ self._whitened
        sizes = np.sqrt((self._whitened**2).mean(axis=0))
        if (varies := sizes > 0).any():
            standard = self._alpha[:, varies] / sizes[varies]
            needed = standard @ standard.T / standard.shape[1]
            self._reweigh(needed, parts, errors)

    def _reweigh(self, needed: Floats, parts: Floats, errors: Floats) -> None:
        """Multiplies each weight by what the fit needed of its part over what it expected (MacKay 1992)."""
        need, expectation = (
            np.maximum(self._weights * np.append(np.tensordot(parts, matrix), errors @ matrix.diagonal()), 0)
            for matrix in (needed, self._whiten.T @ self._whiten)
        )
        # A part that the data say little about drifts back to its first weight.
        drift = 0.02 * np.minimum(_FIRST_WEIGHTS / self._weights, 30)
        weights = self._weights * np.clip((need + 0.05 + drift) / (expectation + 0.07), 0.1, 10)
        self._next_weights = np.clip(weights / weights[:4].sum(), _LEAST_WEIGHTS, 1e6)
