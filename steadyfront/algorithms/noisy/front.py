"""The front as the estimates have it, and the designs on which it is least settled."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.noisy.measured import MeasuredDesigns
from steadyfront.algorithms.screening.gain import leads
from steadyfront.models.estimates import Estimates, Measurements, estimate
from steadyfront.models.features import Features
from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.protocols.outputs import MARGIN
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats

# Hyperparameters are tuned again when the results have grown by this factor.
_RETUNING = 1.3
_MOST_MODELLED_LIMITS = 12
# Beyond the usual chance of failure, so that failures at random discourage no design.
_MOST_ADDED_RISK = 0.15


class EstimatedFront:
    """Holds for one state of the measurements. Objectives are scaled so that the front spans 0 to 1."""

    def __init__(self, problem: Problem, measured: MeasuredDesigns, last: "EstimatedFront | None") -> None:
        self.problem, self.measured = problem, measured
        self._features = Features(problem.space)
        self._count = count = len(problem.objectives)
        designs = measured.thinned()
        self.genes = np.array([design.genes for design in designs])
        self._replicates = np.array([len(design.values) for design in designs])
        self._points = self._features(self.genes)
        self._fit(np.array([row for design in designs for row in design.values.values()]), last)

        means = np.column_stack([model.means for model in self._models.values()])
        self._deviations = np.column_stack([model.deviations for model in self._models.values()])
        self._excess = means[:, count:]
        violations = self._violations(means, self._deviations)
        self.ranks = constrained_ranks(means[:, :count], violations)
        for design, objectives, violation in zip(designs, means[:, :count], violations, strict=True):
            design.objectives, design.violation = objectives, violation
        leaders = np.flatnonzero(self.ranks == 0)
        self.ids = [designs[row].id for row in leaders]
        self._set_scale(means[leaders, :count], means[:, :count])
        self._scaled = self._on_scale(means)
        self.points = self._scaled[leaders[violations[leaders] == 0]]
        """Of the front. There are none until a design keeps the limits with confidence."""
        self.noise = float(max(self._models[key].noise / self._extent[key] for key in range(count)))
        """Of the noisiest objective."""

    def forecast(self, genes: Floats) -> tuple[Floats, Floats]:
        """The scaled objectives of new designs, and how far they are from keeping the limits with confidence."""
        points = self._features(genes)
        means, deviations = np.stack([model.predict(points) for model in self._models.values()], axis=2)
        violations = self._violations(means, deviations)
        if self._failure:
            violations[self._failure.predict(points)[0] > self._usual_risk + _MOST_ADDED_RISK] = np.inf
        return self._on_scale(means), violations

    def least_settled(self, count: int, pending: Sequence[Floats]) -> list[Floats]:
        """Designs to measure again: those that may be on the front, and whose place there is least certain."""
        deviations = self._deviations[:, : self._count] / self._extent
        margins = MARGIN * self._deviations[:, self._count :]
        may_keep = (self._excess - margins <= 0).all(axis=1)
        is_undecided = may_keep & (self._excess + margins > 0).any(axis=1)
        may_lead = self.ranks == 0
        if len(self.points):
            may_lead |= leads(self._scaled - deviations, self.points) > 0
        doubts = (deviations.max(axis=1) + 1e-9) * np.where(is_undecided, 3, 1)
        doubts *= np.where((may_lead | (not len(self.points))) & may_keep | (self.ranks == 0), 1, 1e-3)
        waiting = Counter(genes.tobytes() for genes in pending)
        extra = np.array([waiting[genes.tobytes()] for genes in self.genes])
        rows = []
        for _ in range(count):
            rows.append(int((doubts / np.sqrt(self._replicates + 3 * extra)).argmax()))
            extra[rows[-1]] += 1
        return list(self.genes[rows])

    def _fit(self, values: Floats, last: "EstimatedFront | None") -> None:
        owners = np.arange(len(self.genes)).repeat(self._replicates)
        where = Measurements(self._points, self._features.groups, self._features.numeric, owners)
        # A limit that no measurement came near needs no model.
        excess = values[:, self._count :]
        near = (excess > -0.5 * excess.std(axis=0)).sum(axis=0)
        limits = np.argsort(-near, kind="stable")[: min(np.count_nonzero(near), _MOST_MODELLED_LIMITS)]
        is_due = last is None or self.measured.successes >= _RETUNING * last._tuned_at
        self._tuned_at: int = self.measured.successes if is_due or last is None else last._tuned_at
        known = {key: model.tuning for key, model in last._models.items()} if last else {}
        self._models: dict[int, Estimates] = {
            key: estimate(where, values[:, key], known.get(key), 25 * (is_due or key not in known))
            for key in [*range(self._count), *(self._count + limits).tolist()]
        }
        self._failure: Estimates | None = None
        failures = np.array(self.measured.failures).reshape(-1, self.genes.shape[1])
        is_penalised = np.any([model.penalised for model in self._models.values()], axis=0)
        labels = np.concatenate([is_penalised, np.ones(len(failures))])
        if labels.any():
            points = np.vstack([self._points, self._features(failures)])
            start = last._failure.tuning if last and last._failure else None
            where = where._replace(points=points, owners=np.arange(len(points)))
            self._failure = estimate(where, labels, start, 25 if is_due or not start else 3)
            self._usual_risk = float(np.quantile(self._failure.means[: len(self.genes)], 0.3))

    def _violations(self, means: Floats, deviations: Floats) -> Floats:
        return np.asarray(np.maximum(means + MARGIN * deviations, 0)[:, self._count :].sum(axis=1))

    def _set_scale(self, front: Floats, everything: Floats) -> None:
        self._ideal = front.min(axis=0)
        usual = np.median(everything, axis=0) - self._ideal
        usual = np.where(usual > 0, usual, np.ptp(everything, axis=0))
        # A front of a few points says little about the true one's extent.
        least = np.where(usual > 0, usual, 1) * (1 if len(front) <= 2 * self._count else 0.01)
        self._extent = np.maximum(np.ptp(front, axis=0), least)

    def _on_scale(self, means: Floats) -> Floats:
        return np.asarray(np.clip((means[:, : self._count] - self._ideal) / self._extent, -1e6, 1e6))
