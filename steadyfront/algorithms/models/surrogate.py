"""Forecasts of a design's objectives, and of its chance to run and to keep the constraints."""

import numpy as np
from scipy.special import log_ndtr

from steadyfront.algorithms.models.features import Features
from steadyfront.algorithms.models.process import Inputs, Process
from steadyfront.algorithms.models.screen import MOST_CONSTRAINT_MODELS
from steadyfront.protocols.space import Floats

# A failure teaches the objectives' models nothing, so their hopes for a failing region never fade. To make up
# for that, the risk counts for more as failures become common: this many times more if all designs failed.
CAUTION = 30
# How unsure the edge of a failing region always stays. It keeps the search from sliding along that edge.
_BLUR = 0.7


class Warp:
    """Standardises an output, and compresses outliers such as penalty values so that they bend no model."""

    def __init__(self, values: Floats) -> None:
        low, self._middle, high = np.sort(values)[(np.array([0.1, 0.5, 0.8]) * len(values)).astype(int)]
        self._unit = 2 * float(high - low) or float(np.ptp(values)) or 1.0
        self._mean, self._deviation = 0.0, 1.0
        warped = self(values)
        self._mean, self._deviation = float(warped.mean()), float(warped.std()) or 1.0

    def __call__(self, values: Floats) -> Floats:
        offsets = (values - self._middle) / self._unit
        inside = np.clip(offsets, -1, 1)
        return np.asarray((inside + np.arcsinh(offsets - inside) - self._mean) / self._deviation)

    def undo(self, warped: Floats) -> Floats:
        offsets = warped * self._deviation + self._mean
        inside = np.clip(offsets, -1, 1)
        return np.asarray(self._middle + self._unit * (inside + np.sinh(np.clip(offsets - inside, -50, 50))))


class Regression:
    """Several outputs over the same designs. Each keeps what it has learnt under its key."""

    def __init__(self, features: Features, labels: bool = False) -> None:
        self._features, self._labels = features, labels
        self._processes: dict[int, Process] = {}
        self.warps: dict[int, Warp] = {}

    def fit(self, genes: Floats, outputs: dict[int, Floats], lessons: int) -> None:
        self._inputs = Inputs(self._features(genes), self._features.numeric)
        self.warps = {key: Warp(values) for key, values in outputs.items()}
        for key, values in outputs.items():
            if key not in self._processes:
                self._processes[key] = Process(self._features.groups, self._labels)
            warped = self.warps[key](values)
            for _ in range(lessons):
                self._processes[key].fit(self._inputs, warped)

    def predict(self, points: Floats) -> dict[int, tuple[Floats, Floats]]:
        """Each output's mean and standard deviation, on its warped scale."""
        points = self._inputs.centred(points)
        kernels = self._inputs.kernels_to(points)
        return {key: self._processes[key].predict(points, kernels) for key in self.warps}

    def skill(self, key: int) -> float:
        return self._processes[key].skill()

    def slopes(self, points: Floats, key: int) -> Floats:
        return self._processes[key].slopes(self._inputs, self._inputs.centred(points))


class Surrogate:
    def __init__(self, features: Features, objectives: int) -> None:
        self._features = features
        self._objectives = objectives
        self._outputs = Regression(features)
        self._failure = Regression(features, labels=True)
        self._caution = self._usual_log_chance = 0.0

    def fit(self, genes: Floats, objectives: Floats, constraints: Floats, lessons: int) -> None:
        """Rows whose objectives are NaN are failures. At least one must be something else."""
        failed = np.isnan(objectives[:, 0])
        outputs = dict(enumerate(objectives[~failed].T))
        outputs |= {self._objectives + key: v for key, v in _binding(constraints[~failed]).items()}
        self._outputs.fit(genes[~failed], outputs, lessons)
        self._caution = 1 + CAUTION * float(failed.mean()) if failed.any() else 0.0
        if self._caution:
            self._failure.fit(genes, {0: failed - 0.5}, lessons)
            # Failures that it cannot foresee, such as a flaky licence server's, are no reason for caution.
            self._caution *= float(np.clip(4 * self._failure.skill(0) - 0.2, 0, 1))
            self._usual_log_chance = np.median(self._log_chance(self._features(genes[~failed])))

    def slopes(self, genes: Floats) -> Floats:
        """Design × objective × numeric gene: gradients, each objective's to a factor of its own."""
        points = self._features(genes)
        return np.stack([self._outputs.slopes(points, key) for key in range(self._objectives)], axis=1)

    def forecast(self, genes: Floats, optimism: float) -> tuple[Floats, Floats]:
        """The objectives, bettered by so many standard deviations; and the logarithm of the chance."""
        points = self._features(genes)
        hopes = np.empty((len(genes), self._objectives))
        log_chance = np.zeros(len(genes))
        for key, (mean, deviation) in self._outputs.predict(points).items():
            warp = self._outputs.warps[key]
            if key < self._objectives:
                hopes[:, key] = warp.undo(mean - optimism * deviation)
            else:
                log_chance += log_ndtr((warp(np.zeros(1)) - mean) / deviation)
        return hopes, log_chance + self.log_chance_to_run(points)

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
