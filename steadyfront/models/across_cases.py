"""Gaussian processes over a case's coordinates and its setting, so that each case learns from the others.

A fit costs the cube of its size. So as cells pile up, the cases are split into regions, each with models of
its own that also see the nearest cells beyond it.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from steadyfront.models.features import Features
from steadyfront.models.gaussian_process import GaussianProcess, TrainingInputs
from steadyfront.models.regression import Warp
from steadyfront.protocols.space import Floats, Ints, Space

TRAINING_SIZE = 360
FIRST_ITERATIONS = 15
# The scale of each output is chosen again when the cells have multiplied by this.
_GROWTH = 2.0
_LARGEST_TRIAL = 160
# Failures that the model foresees less well than this are taken to be random.
_LEAST_FAILURE_SKILL = 0.1


class OutputScale:
    """An output's values, or their logarithms, as a model sees them."""

    def __init__(self, values: Floats, logarithmic: bool) -> None:
        self.logarithmic = logarithmic and bool(np.ptp(values))
        self._sign = -1.0 if values.max() < 0 else 1.0
        least = (self._sign * values).min()
        room = max(0.1 * (np.median(values) - least or np.ptp(values)), 1e-9 * abs(least))
        self._floor = 0.0 if least > 0 else least - room
        self._warp = Warp(self._stretch(values))

    def __call__(self, values: Floats) -> Floats:
        return self._warp(self._stretch(values))

    def undo(self, scaled: Floats) -> Floats:
        values = self._warp.undo(scaled)
        if not self.logarithmic:
            return values
        return np.asarray(self._sign * (self._floor + np.exp(np.minimum(self._sign * values, 300))))

    def _stretch(self, values: Floats) -> Floats:
        return self._sign * np.log(self._sign * values - self._floor) if self.logarithmic else values


@dataclass(frozen=True)
class Prediction:
    """Of some cells. `means` and `deviations` are cell × output, on the outputs' scales."""

    scales: list[OutputScale]
    means: Floats
    deviations: Floats
    risks: Floats
    """From 0 where cells run as well as anywhere, to 1 where they fail."""

    def values(self, shifts: Floats | float = 0.0) -> Floats:
        """The outputs, so many standard deviations above their medians."""
        scaled = self.means + shifts * self.deviations
        values = np.empty_like(scaled)
        for output, scale in enumerate(self.scales):
            values[..., output] = scale.undo(scaled[..., output])
        return values


class Region:
    """The models of some neighbouring cases."""

    def __init__(self, cases: Ints, outputs: list[GaussianProcess], failure: GaussianProcess) -> None:
        self.cases, self.outputs, self.failure = cases, outputs, failure
        self._failure_inputs: TrainingInputs | None = None

    def fit(self, inputs: TrainingInputs, scaled: Floats, iterations: int) -> Iterator[None]:
        self._inputs, self._offsets = inputs, scaled.mean(axis=0)
        for process, values in zip(self.outputs, (scaled - self._offsets).T, strict=True):
            for _ in range(iterations):
                process.fit(inputs, values)
            yield

    def fit_failures(self, points: Floats, numeric: int, failed: Floats, iterations: int) -> None:
        self._failure_inputs = None
        if 0 < failed.mean() < 1:
            inputs, labels = TrainingInputs(points, numeric), (failed - failed.mean()) / failed.std()
            for _ in range(iterations):
                self.failure.fit(inputs, labels)
            if self.failure.loo_r2() > _LEAST_FAILURE_SKILL:
                self._failure_inputs = inputs
                self._safe = float(
                    np.median(self.failure.predict(inputs.points, inputs.kernels)[0][failed == 0])
                )
                self._unsafe = float(labels.max())

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        centred = self._inputs.centred(points)
        kernels = self._inputs.kernels_to(centred)
        found = np.array([process.predict(centred, kernels) for process in self.outputs])
        found = found.reshape(len(self.outputs), 2, len(points))
        risks = np.zeros(len(points))
        if self._failure_inputs:
            centred = self._failure_inputs.centred(points)
            labels = self.failure.predict(centred, self._failure_inputs.kernels_to(centred))[0]
            risks = (labels - self._safe) / (self._unsafe - self._safe)
        return found[:, 0].T + self._offsets, found[:, 1].T, risks


class CaseModels:
    """A model of each output, and one of failure."""

    def __init__(self, space: Space, coordinates: Floats, output_count: int) -> None:
        self._features, self._coordinates = Features(space), coordinates
        axes = coordinates.shape[1]
        self._numeric = axes + self._features.numeric
        self._groups = np.concatenate([np.arange(axes), axes + self._features.groups])
        processes = [GaussianProcess(self._groups) for _ in range(output_count)]
        whole = Region(np.arange(len(coordinates)), processes, GaussianProcess(self._groups, labels=True))
        self._regions = [whole]
        self._region_of = np.zeros(len(coordinates), dtype=np.intp)
        self._logarithmic = [False] * output_count
        self._chosen_at = self.size = 0

    def fit(self, cases: Ints, settings: Floats, values: Floats, failed: Floats) -> Iterator[None]:
        """Learn from cells, oldest first, of which at least one ran. Pauses after each piece of work."""
        ran = np.flatnonzero(failed == 0)
        if len(ran) >= _GROWTH * self._chosen_at and self._chosen_at < 2 * _LARGEST_TRIAL:
            rows = ran[np.linspace(0, len(ran) - 1, min(len(ran), _LARGEST_TRIAL)).astype(np.intp)]
            yield from self._choose_scales(self._points(cases[rows], settings[rows]), values[rows])
            self._chosen_at = len(ran)
        self._scales = [OutputScale(*pair) for pair in zip(values[ran].T, self._logarithmic, strict=True)]
        self._split(np.bincount(cases[ran], minlength=len(self._coordinates)))
        iterations = int(np.clip(20 * (len(cases) - self.size) / len(cases), 1, 3))
        if len(cases) - self.size > TRAINING_SIZE:
            # A resumed run, whose user may be waiting. Choosing the scales has trained the models already.
            iterations = 1
        for region in self._regions:
            rows = ran[self._training_rows(region, cases[ran])]
            scaled = values[rows]
            for output, scale in enumerate(self._scales):
                scaled[:, output] = scale(scaled[:, output])
            inputs = TrainingInputs(self._points(cases[rows], settings[rows]), self._numeric)
            yield from region.fit(inputs, scaled, iterations)
            rows = self._training_rows(region, cases)
            points = self._points(cases[rows], settings[rows])
            region.fit_failures(points, self._numeric, failed[rows], 2 * iterations)
        self.size = len(cases)

    def predict(self, cases: Ints, settings: Floats) -> Prediction:
        points, regions = self._points(cases, settings), self._region_of[cases]
        means, deviations = np.empty((2, len(cases), len(self._scales)))
        risks = np.empty(len(cases))
        for number in np.unique(regions):
            here = regions == number
            means[here], deviations[here], risks[here] = self._regions[number].predict(points[here])
        return Prediction(self._scales, means, deviations, risks)

    def _points(self, cases: Ints, settings: Floats) -> Floats:
        return np.hstack([self._coordinates[cases], self._features(settings)])

    def _choose_scales(self, points: Floats, values: Floats) -> Iterator[None]:
        """Take an output's logarithm if that foresees left-out cells better, in the output's own units."""
        inputs = TrainingInputs(points, self._numeric)
        for output, column in enumerate(values.T):
            trials = []
            for logarithmic in (True, False):
                scale, process = OutputScale(column, logarithmic), GaussianProcess(self._groups)
                scaled = scale(column)
                for _ in range(FIRST_ITERATIONS):
                    process.fit(inputs, scaled)
                rates = np.abs(scale.undo(scaled + 1e-4) - scale.undo(scaled)) + 1e-300
                error = np.log(max(1 - process.loo_r2(), 1e-12)) / 2 + np.log(rates).mean()
                # Few cells say little, and most outputs that cannot be negative vary by factors.
                trials.append(
                    (error - logarithmic * (column.min() > 0) * 3 / len(column), logarithmic, process)
                )
                yield
            _, logarithmic, process = min(trials, key=lambda trial: trial[0])
            if logarithmic != self._logarithmic[output] or self.size < _LARGEST_TRIAL:
                for region in self._regions:
                    region.outputs[output] = deepcopy(process)
            self._logarithmic[output] = logarithmic

    def _split(self, counts: Ints) -> None:
        """Halve, across its longest side, each region whose own cells no longer fit."""
        for region in self._regions:
            while len(region.cases) > 1 and counts[region.cases].sum() > TRAINING_SIZE:
                places = np.column_stack([self._coordinates[region.cases], 1e-9 * region.cases])
                order = region.cases[places[:, places.std(axis=0).argmax()].argsort(kind="stable")]
                half = deepcopy(region)
                region.cases, half.cases = np.array_split(order, 2)
                self._region_of[half.cases] = len(self._regions)
                self._regions.append(half)

    def _training_rows(self, region: Region, cases: Ints) -> Ints:
        """The region's cells, then those of cases nearby. Late cells, which lie near the front, are favoured."""
        if len(cases) <= TRAINING_SIZE:
            return np.arange(len(cases))
        distances = cdist(self._coordinates, self._coordinates[region.cases]).min(axis=1) + 0.01
        distances[region.cases] = 1e-9
        # A fixed number from 0 to 1 for each cell, so that the choice changes little from fit to fit.
        lots = np.arange(1, len(cases) + 1) * 0.6180339887 % 1
        ages = np.arange(len(cases), 0, -1)
        ranks = distances[cases] * (0.05 + lots) * np.sqrt(ages)
        return np.sort(ranks.argsort(kind="stable")[:TRAINING_SIZE])
