"""Chooses designs from a front. Each objective is scaled from 0 at its best to 1 at its worst."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np

from steadyfront.analysis.by_case import what_is_missing
from steadyfront.analysis.limits import within_limits
from steadyfront.analysis.run_tables import RunTables
from steadyfront.pareto.distances import squared_distances
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.errors import InputError, RunError, suggest
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Ints
from steadyfront.tables.table import Table

PerObjective: TypeAlias = Mapping[str, float] | Sequence[float]
"""Numbers by the names of some objectives, or one for each in the study's order."""

# Scores are rounded to this many digits, so that the rounding errors of other units break no tie.
_DIGITS = 9
# A design this near to the worst value of an objective is an end of the front, not a knee.
_END = 0.9
_LEAST_BULGE = 0.02
# How much worse the knee's worst objective may be than that of the most balanced design.
_MOST_SACRIFICE = 0.3
_MOST_ROUNDS = 30


class Choice(NamedTuple):
    designs: Table
    among: Table
    """The designs of the front that keep the limits."""
    basis: str


def pick(
    run: RunTables,
    where: Sequence[str] = (),
    weights: PerObjective | None = None,
    reference: PerObjective | None = None,
    count: int | None = None,
) -> Choice:
    """One design or, with a count, that many: the best by the weights or reference, or else a spread."""
    problem, table = run.problem, run.designs.table
    if count is not None and count < 1:
        raise InputError(f"The count must be 1 or more, not {count}.")
    if not len(run.front_rows):
        missing = what_is_missing(run)
        raise RunError(
            f"There is nothing to pick from: no feasible design has been found. {missing}".rstrip()
        )
    # In the order of their ids, which settles ties whatever the objectives' order and senses.
    rows = np.sort(run.front_rows)
    rows = rows[within_limits(table[rows], problem.space, where)]
    objectives = run.designs.objectives[rows]
    points = normalized(objectives)
    if weights is not None or reference is not None:
        target = np.zeros(points.shape[1])
        if reference is not None:
            target = normalized(_numbers(reference, problem, "reference") * problem.signs, by=objectives)
            # An objective in which all designs are equal has no scale, and must not decide.
            target[np.isfinite(target) & (np.ptp(objectives, axis=0) == 0)] = math.nan
        shares = np.ones(len(target)) if weights is None else _shares(weights, problem)
        chosen = _ranking(points, target, shares)[: count or 1]
        basis = "the best match for the " + ("weights" if reference is None else "reference point")
    elif count is not None and count > 1:
        chosen = _representatives(points, count)
        chosen, basis = chosen[np.lexsort(objectives[chosen].T[::-1])], "as representatives"
    else:
        index, basis = knee(points)
        chosen = np.array([index])
    return Choice(table[rows[chosen]], table[rows], basis)


def knee(points: Floats) -> tuple[int, str]:
    """The scaled point that bulges furthest towards the ideal, and what to call it.

    Unless the front's middle bulges beyond its ends, that would be an end: the most balanced point stands in.
    """
    points = points.round(_DIGITS)
    if not points.any():
        return 0, "the best design"
    sums, is_end = points.sum(axis=1).round(_DIGITS - 2), points.max(axis=1) >= _END
    count = points.shape[1]
    balanced = int(_ranking(points, np.zeros(count), np.ones(count))[0])
    furthest = int(sums.argmin())
    is_lopsided = round(points[furthest].max() - points[balanced].max(), _DIGITS - 2) > _MOST_SACRIFICE
    if round(sums[is_end].min() - sums[balanced], _DIGITS - 2) > _LEAST_BULGE and not is_lopsided:
        return furthest, "the knee"
    return balanced, "the most balanced design"


def _ranking(points: Floats, target: Floats, shares: Floats) -> Ints:
    """By the largest weighted shortfall. Unlike a weighted sum, this reaches hollow parts of a front."""
    counts = np.isfinite(target) & (shares > 0)
    shortfalls = ((points - target) * shares)[:, counts]
    worst = shortfalls.max(axis=1) if counts.any() else points.max(axis=1)
    return np.lexsort(np.round([points.sum(axis=1), shortfalls.sum(axis=1), worst], _DIGITS))


def _representatives(points: Floats, count: int) -> Ints:
    """The middle design of each of `count` clusters, grown from designs far apart."""
    if count >= len(points):
        return np.arange(len(points))
    chosen, gaps = [knee(points)[0]], np.full(len(points), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, _distances(points, points[chosen[-1:]])[:, 0])
        gaps[chosen[-1]] = -1
        chosen.append(int(gaps.argmax()))
    for _ in range(_MOST_ROUNDS):
        labels = _distances(points, points[chosen]).argmin(axis=1)
        labels[chosen] = np.arange(count)
        clusters = (np.flatnonzero(labels == label) for label in range(count))
        middles = [
            int(rows[_distances(points[rows], points[rows].mean(axis=0, keepdims=True)).argmin()])
            for rows in clusters
        ]
        if middles == chosen:
            break
        chosen = middles
    return np.array(chosen)


def _distances(points: Floats, others: Floats) -> Floats:
    return squared_distances(points, others).round(_DIGITS)


def _shares(weights: PerObjective, problem: Problem) -> Floats:
    numbers = np.nan_to_num(_numbers(weights, problem, "weights"))
    if (numbers < 0).any() or not numbers.any():
        raise InputError("weights: each must be 0 or more, even for a maximized objective, and one above 0.")
    return np.asarray(numbers / numbers.max())


def _numbers(given: PerObjective, problem: Problem, what: str) -> Floats:
    """NaN for an objective that is not named."""
    names = list(problem.objectives)
    if not len(given) or not (isinstance(given, Mapping) or len(given) == len(names)):
        raise InputError(f"{what}: give a number for each of {', '.join(names)}, or name those that count.")
    by_name = given if isinstance(given, Mapping) else dict(zip(names, given, strict=True))
    for name, value in by_name.items():
        if name not in names:
            raise InputError(f"{what}: {name} is not an objective. {suggest(str(name), names)}")
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{what}: {name} must be a finite number, not {value!r}.")
    return np.array([by_name.get(name, math.nan) for name in names], dtype=float)
