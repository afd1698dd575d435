"""Turns the stored runs on one problem into indicator values."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from steadyfront.analysis.compare.experiment import Experiment
from steadyfront.analysis.compare.plan import Configuration, ProblemPlan
from steadyfront.analysis.compare.trial_result import TrialResult
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto import indicators
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.space import Floats

HIGHER_IS_BETTER = ("hypervolume", "spread", "coverage")

_MARGIN = 1.1
_MOST_EXACT_OBJECTIVES = 5
_DISTANCES: dict[str, Callable[[Floats, Floats], float]] = {
    "igd": indicators.igd,
    "igd+": indicators.igd_plus,
    "gd": indicators.generational_distance,
    "gd-root": indicators.root_generational_distance,
    "spread": lambda points, front: indicators.spread(points),
    "spacing": lambda points, front: indicators.spacing(points),
}


@dataclass(frozen=True)
class Scores:
    problem: ProblemPlan
    results: dict[Configuration, list[TrialResult]]
    finals: dict[str, dict[Configuration, Floats]]
    """By indicator: a value for each seed."""
    curves: dict[Configuration, Floats]
    """The first indicator, with a row for each seed and a column for each checkpoint. Empty for cpu."""
    basis: str
    """What the values are measured against, in words."""


def known_front(problem: ProblemPlan) -> Floats | None:
    """The true front with all objectives minimised."""
    study = problem.study
    if study.tables.problem is None:
        return None
    with contextlib.chdir(study.folder):
        benchmark = create_benchmark(study.tables.problem)
        # A study that changes a built-in problem's tables has another front.
        unchanged = all(study.document[key] == table for key, table in benchmark.tables().items())
        added = study.tables.rules or (study.tables.constraints and "constraints" not in benchmark.tables())
        front = benchmark.true_front() if unchanged and not added else None
    return None if front is None else front * study.problem.signs


class Scorer:
    """The reference front, and the box in which hypervolume is measured."""

    def __init__(self, problem: ProblemPlan, finals: list[Floats], normalize: bool) -> None:
        front, self.name = known_front(problem), "the known front"
        if front is None:
            pooled = np.unique(np.concatenate(finals), axis=0)
            front, self.name = pooled[is_nondominated(pooled)], "the front of all runs together"
        if not len(front):
            raise RunError(f"{problem.label}: no run found a feasible design. Allow more evaluations.")
        self.front, self.ideal = front, front.min(axis=0)
        # A front of one point has no range, so that of the runs' results stands in.
        ranges = [np.ptp(front, axis=0), np.ptp(np.concatenate([front, *finals]), axis=0)]
        self._extent = np.select([each > 0 for each in ranges], ranges, 1.0)
        self._unit = self._extent if normalize else 1.0
        if problem.reference_point is None:
            # The box grows until every run has a point in it, or poor runs would all score 0.
            reach = [((f - self.ideal) / self._extent).max(axis=1).min() for f in finals if len(f)]
            self.corner = self.ideal + _MARGIN * max([1.0, *reach]) * self._extent
        else:
            self.corner = np.array(problem.reference_point) * problem.study.problem.signs
            if not (np.isfinite(self.corner) & (self.corner > self.ideal)).all():
                raise InputError(
                    f"{problem.label}: reference_point: must be worse than each objective's best."
                )

    def measure(self, indicator: str, points: Floats) -> float:
        if indicator in _DISTANCES:
            return _DISTANCES[indicator](points / self._unit, self.front / self._unit)
        share = self._dominated_share(points)
        return share * _MARGIN ** len(self.ideal) if indicator == "hypervolume" else 1 - share

    def _dominated_share(self, points: Floats) -> float:
        if len(self.ideal) <= _MOST_EXACT_OBJECTIVES:
            return 1 - indicators.nondominated_share(points, self.ideal, self.corner)
        import moocore

        in_box = np.maximum(points[(points < self.corner).all(axis=1)] - self.ideal, 0)
        in_box /= self.corner - self.ideal
        return (
            float(moocore.hv_approx(in_box, np.ones(len(self.ideal)), nsamples=2**14)) if len(in_box) else 0
        )


def score(problem: ProblemPlan, experiment: Experiment) -> Scores:
    results = {row: [_stored(trial.file) for trial in trials] for row, trials in problem.trials.items()}
    sets = {row: [result.sets(experiment.score) for result in runs] for row, runs in results.items()}
    fronts = [result.sets("front")[-1] for runs in results.values() for result in runs]
    scorer = Scorer(problem, fronts, experiment.normalize)

    def value(indicator: str, row: Configuration, seed: int, checkpoint: int = -1) -> float:
        points = sets[row][seed][checkpoint]
        if indicator == "cpu":
            return results[row][seed].cpu
        if indicator == "coverage":
            rivals = [
                sets[other][seed][checkpoint] for other in sets if other != row and other[1:] == row[1:]
            ]
            return float(np.mean([indicators.coverage(points, rival) for rival in rivals]))
        return scorer.measure(indicator, points)

    seeds, first = range(experiment.seeds), experiment.indicators[0]
    finals: dict[str, dict[Configuration, Floats]] = {
        indicator: {row: np.array([value(indicator, row, seed) for seed in seeds]) for row in sets}
        for indicator in experiment.indicators
    }
    curves = {
        row: np.array([[value(first, row, seed, at) for at in range(len(runs[0]))] for seed in seeds])
        for row, runs in sets.items()
        if first != "cpu"
    }
    corner = ", ".join(f"{number:.4g}" for number in scorer.corner * problem.study.problem.signs)
    return Scores(problem, results, finals, curves, f"Against {scorer.name}; reference point ({corner}).")


def _stored(file: Path) -> TrialResult:
    if (result := TrialResult.load(file)) is None:
        raise RunError(f"{file} cannot be read. The same command makes that run again.")
    return result
