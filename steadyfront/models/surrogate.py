"""Forecasts of a design's objectives, and of its chance to run and to keep the constraints."""

import numpy as np
from scipy.special import log_ndtr

from steadyfront.models import MOST_CONSTRAINT_MODELS
from steadyfront.models.features import Features
from steadyfront.models.regression import Regression
from steadyfront.protocols.space import Floats

# A failure teaches the objectives' models nothing, so their promise in a failing region never fades. To make up
# for that, the risk counts for more as failures become common: this many times more if all designs failed.
CAUTION = 30
# How unsure the edge of a failing region always stays. It keeps the search from sliding along that edge.
_BLUR = 0.7


class Surrogate:
    def __init__(self, features: Features, objectives: int) -> None:
        self._features = features
        self._objectives = objectives
        self._outputs = Regression(features)
        self._failure = Regression(features, labels=True)
        self._caution = self._usual_log_chance = 0.0

    def fit(self, genes: Floats, objectives: Floats, constraints: Floats, iterations: int) -> None:
        """Rows whose objectives are NaN are failures. At least one must be something else."""
        failed = np.isnan(objectives[:, 0])
        outputs = dict(enumerate(objectives[~failed].T))
        outputs |= {self._objectives + key: v for key, v in _binding(constraints[~failed]).items()}
        self._outputs.fit(genes[~failed], outputs, iterations)
        self._caution = 1 + CAUTION * float(failed.mean()) if failed.any() else 0.0
        if self._caution:
            self._failure.fit(genes, {0: failed - 0.5}, iterations)
            # Failures that it cannot foresee, such as a flaky licence server's, are no reason for caution.
            self._caution *= float(np.clip(4 * self._failure.loo_r2(0) - 0.2, 0, 1))
            self._usual_log_chance = np.median(self._log_chance(self._features(genes[~failed])))

    def slopes(self, genes: Floats) -> Floats:
        """Design × objective × numeric gene: gradients, each objective's to a factor of its own."""
        points = self._features(genes)
        return np.stack([self._outputs.slopes(points, key) for key in range(self._objectives)], axis=1)

    def forecast(self, genes: Floats, optimism: float) -> tuple[Floats, Floats]:
        """The objectives, bettered by so many standard deviations; and the logarithm of the chance."""
        points = self._features(genes)
        bounds = np.empty((len(genes), self._objectives))
        log_chance = np.zeros(len(genes))
        for key, (mean, deviation) in self._outputs.predict(points).items():
            warp = self._outputs.warps[key]
            if key < self._objectives:
                bounds[:, key] = warp.undo(mean - optimism * deviation)
            else:
                log_chance += log_ndtr((warp(np.zeros(1)) - mean) / deviation)
        return bounds, log_chance + self.log_chance_to_run(points)

    def log_chance_to_run(self, points: Floats) -> Floats:
        """Relative to the designs that did run, so that failures at random discourage no design."""
        if not self._caution:
            return np.zeros(len(points))
        return np.asarray(self._caution * np.minimum(self._log_chance(points) - self._usual_log_chance, 0))

    def _log_chance(self, points: Floats) -> Floats:
        mean, deviation = self._failure.predict(points)[0]
        edge, failure = self._failure.warps[0](np.array([0, 0.5]))
        return np.asarray(log_ndtr((edge - mean) / np.hypot(deviation, _BLUR * (failure - edge))))


def _binding(constraints: Floats) -> dict[int, Floats]:
    """The constraints that some design broke. If there are many, the least broken share one model."""
    broken = (constraints > 0).sum(axis=0)
    columns = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)].tolist()
    binding = {column: constraints[:, column] for column in columns[:MOST_CONSTRAINT_MODELS]}
    if rest := columns[MOST_CONSTRAINT_MODELS:]:
        binding[constraints.shape[1]] = constraints[:, rest].max(axis=1)
    return binding
