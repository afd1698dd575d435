"""Turns the stored runs on one problem into indicator values."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from steadyfront.analysis.compare.experiment import Experiment
from steadyfront.analysis.compare.plan import Contender, Contest
from steadyfront.analysis.compare.record import Record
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
    contest: Contest
    records: dict[Contender, list[Record]]
    finals: dict[str, dict[Contender, Floats]]
    """By indicator: a value for each seed."""
    curves: dict[Contender, Floats]
    """The first indicator, with a row for each seed and a column for each checkpoint. Empty for cpu."""
    basis: str
    """What the values are measured against, in words."""


def known_front(contest: Contest) -> Floats | None:
    """The true front with all objectives minimised."""
    study = contest.study
    if study.tables.problem is None:
        return None
    with contextlib.chdir(study.folder):
        benchmark = create_benchmark(study.tables.problem)
        # A study that changes a built-in problem's tables has another front.
        unchanged = all(study.document[key] == table for key, table in benchmark.tables().items())
        added = study.tables.rules or (study.tables.constraints and "constraints" not in benchmark.tables())
        front = benchmark.true_front() if unchanged and not added else None
    return None if front is None else front * study.problem.signs


class Yardstick:
    """The reference front, and the box in which hypervolume is measured."""

    def __init__(self, contest: Contest, finals: list[Floats], normalize: bool) -> None:
        front, self.name = known_front(contest), "the known front"
        if front is None:
            pooled = np.unique(np.concatenate(finals), axis=0)
            front, self.name = pooled[is_nondominated(pooled)], "the front of all runs together"
        if not len(front):
            raise RunError(f"{contest.label}: no run found a feasible design. Allow more evaluations.")
        self.front, self.ideal = front, front.min(axis=0)
        # A front of one point has no range, so that of the runs' results stands in.
        ranges = [np.ptp(front, axis=0), np.ptp(np.concatenate([front, *finals]), axis=0)]
        self._extent = np.select([each > 0 for each in ranges], ranges, 1.0)
        self._unit = self._extent if normalize else 1.0
        if contest.reference_point is None:
            # The box grows until every run has a point in it, or poor runs would all score 0.
            reach = [((f - self.ideal) / self._extent).max(axis=1).min() for f in finals if len(f)]
            self.corner = self.ideal + _MARGIN * max([1.0, *reach]) * self._extent
        else:
            self.corner = np.array(contest.reference_point) * contest.study.problem.signs
            if not (np.isfinite(self.corner) & (self.corner > self.ideal)).all():
                raise InputError(
                    f"{contest.label}: reference_point: must be worse than each objective's best."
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


def score(contest: Contest, experiment: Experiment) -> Scores:
    records = {row: [_stored(trial.file) for trial in trials] for row, trials in contest.trials.items()}
    sets = {row: [record.sets(experiment.score) for record in runs] for row, runs in records.items()}
    fronts = [record.sets("front")[-1] for runs in records.values() for record in runs]
    yardstick = Yardstick(contest, fronts, experiment.normalize)

    def value(indicator: str, row: Contender, seed: int, checkpoint: int = -1) -> float:
        points = sets[row][seed][checkpoint]
        if indicator == "cpu":
            return records[row][seed].cpu
        if indicator == "coverage":
            rivals = [
                sets[other][seed][checkpoint] for other in sets if other != row and other[1:] == row[1:]
            ]
            return float(np.mean([indicators.coverage(points, rival) for rival in rivals]))
        return yardstick.measure(indicator, points)

    seeds, first = range(experiment.seeds), experiment.indicators[0]
    finals: dict[str, dict[Contender, Floats]] = {
        indicator: {row: np.array([value(indicator, row, seed) for seed in seeds]) for row in sets}
        for indicator in experiment.indicators
    }
    curves = {
        row: np.array([[value(first, row, seed, at) for at in range(len(runs[0]))] for seed in seeds])
        for row, runs in sets.items()
        if first != "cpu"
    }
    corner = ", ".join(f"{number:.4g}" for number in yardstick.corner * contest.study.problem.signs)
    return Scores(contest, records, finals, curves, f"Against {yardstick.name}; reference point ({corner}).")


def _stored(file: Path) -> Record:
    if (record := Record.load(file)) is None:
        raise RunError(f"{file} cannot be read. The same command makes that run again.")
    return record
