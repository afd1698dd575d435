"""Forecasts of a design's objectives, and of its chance to run and to keep the constraints."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from steadyfront.models import MOST_CONSTRAINT_MODELS, MOST_TERM_MODELS
from steadyfront.models.composition import Composition
from steadyfront.models.features import Features
from steadyfront.models.regression import Regression
from steadyfront.protocols.space import Floats

# A failure teaches the objectives' models nothing, so their promise in a failing region never fades. To make up
# for that, the risk counts for more as failures become common: this many times more if all designs failed.
CAUTION = 30
# How unsure the edge of a failing region always stays. It keeps the search from sliding along that edge.
_BLUR = 0.7


class Surrogate:
    """Its models are keyed by their column among objectives and constraints; those of terms count down from -1."""

    def __init__(self, features: Features, objectives: int) -> None:
        self._features = features
        self._objectives = objectives
        self._outputs = Regression(features)
        self._failure = Regression(features, labels=True)
        self._caution = self._usual_log_chance = 0.0

    def fit(
        self, genes: Floats, table: Floats, iterations: int, composition: Composition | None = None
    ) -> None:
        """`table` has objectives and then constraints, and NaN for failures. At least one row is no failure."""
        failed = np.isnan(table[:, 0])
        known, count = table[~failed], self._objectives
        self._composition = composition if composition and composition.composed.any() else None
        # An objective that is a formula gets a model too, for its slopes and for where the formula is undefined.
        outputs = dict(enumerate(known[:, :count].T))
        constraints = known[:, count:]
        if self._composition:
            terms = self._composition.columns[:, self._composition.own_columns :]
            outputs |= {-1 - index: values for index, values in enumerate(terms.T)}
            constraints = np.where(self._composition.composed[count:], 0, constraints)
        outputs |= {count + key: values for key, values in _binding(constraints).items()}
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

    def draw_normals(self, rng: np.random.Generator, count: int) -> Floats:
        """For `forecast`: a Latin hypercube of standard normal numbers."""
        ranks = rng.random((count, self._objectives + MOST_TERM_MODELS)).argsort(axis=0)
        return np.asarray(ndtri((ranks + 0.5) / count))

    def forecast(self, genes: Floats, normals: Floats, spread: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Draw × design × objective, for each row of `normals`; and the logarithm of each design's chance.

        `spread` scales the objectives' standard deviations.
        """
        points = self._features(genes)
        predictions, warps = self._outputs.predict(points), self._outputs.warps

        def draws(keys: range, spread: Floats | float) -> Floats:
            values = np.empty((len(normals), len(genes), len(keys)))
            for place, key in enumerate(keys):
                mean, deviation = predictions[key]
                values[..., place] = warps[key].undo(mean + normals[:, key, None] * deviation * spread)
            return values

        objectives = draws(range(self._objectives), spread)
        log_chance = self.log_chance_to_run(points)
        for key, (mean, deviation) in predictions.items():
            if key >= self._objectives:
                log_chance += log_ndtr((warps[key](np.zeros(1)) - mean) / deviation)
        if composition := self._composition:
            terms, count = range(-1, min(predictions) - 1, -1), self._objectives
            if (composed := composition.composed[:count]).any():
                values = _composed(composition, genes, draws(terms, spread))[..., :count]
                objectives = np.where(composed & ~np.isnan(values), values, objectives)
            if (composed := composition.composed[count:]).any():
                excess = _composed(composition, genes, draws(terms, 1.0))[..., count:][..., composed]
                excess = np.nan_to_num(excess, nan=1.0)
                margins = -excess.mean(axis=0) / (excess.std(axis=0) + 1e-4 * np.abs(excess).mean() + 1e-100)
                log_chance += log_ndtr(margins).sum(axis=1)
        return objectives, log_chance

    def log_chance_to_run(self, points: Floats) -> Floats:
        """Relative to the designs that did run, so that failures at random discourage no design."""
        if not self._caution:
            return np.zeros(len(points))
        return np.asarray(self._caution * np.minimum(self._log_chance(points) - self._usual_log_chance, 0))

    def _log_chance(self, points: Floats) -> Floats:
        mean, deviation = self._failure.predict(points)[0]
        edge, failure = self._failure.warps[0](np.array([0, 0.5]))
        return np.asarray(log_ndtr((edge - mean) / np.hypot(deviation, _BLUR * (failure - edge))))


def _composed(composition: Composition, genes: Floats, terms: Floats) -> Floats:
    """Draw × design × objective or constraint, of which only those that are formulas mean anything."""
    draws, count, width = terms.shape
    columns = np.hstack(
        [np.zeros((draws * count, composition.own_columns)), terms.reshape(draws * count, width)]
    )
    table = composition.apply(np.tile(genes, (draws, 1)), columns)
    return np.clip(table, -1e100, 1e100).reshape(draws, count, table.shape[1])


def _binding(constraints: Floats) -> dict[int, Floats]:
    """The constraints that some design broke. If there are many, the least broken share one model."""
    broken = (constraints > 0).sum(axis=0)
    columns = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)].tolist()
    binding = {column: constraints[:, column] for column in columns[:MOST_CONSTRAINT_MODELS]}
    if rest := columns[MOST_CONSTRAINT_MODELS:]:
        binding[constraints.shape[1]] = constraints[:, rest].max(axis=1)
    return binding
