"""One step of the polish: the linear program whose answer is the best move if all were linear."""

from typing import NamedTuple

import numpy as np

from steadyfront.algorithms.auto_cases.goal import AUGMENTATION, PENALTY, Goals
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.protocols.space import Floats, Ints

# Share of a variable's range that a slope limit leaves unused, so that the solver's tolerance cannot break it.
_SLACK = 1e-6
# The solver refuses numbers that are all but infinite, as a forecast's are where a total becomes undefined.
_LARGEST = 1e8


class Linearisation(NamedTuple):
    """A design and its surroundings. Moves are in shares of the genes' `spans`."""

    genes: Floats
    spans: Floats
    bounds: Floats
    """The least and the greatest move of each gene."""
    cell_terms: Floats
    moving: Ints
    """The cases that have a gene to move."""
    slopes: Floats
    """Moving case × column of its setting × term."""


class _Program:
    """Inequalities, gathered a block of rows at a time."""

    def __init__(self) -> None:
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._limits: list[Floats] = []
        self._count = 0

    def add(self, columns: Ints, factors: Floats, limits: Floats) -> None:
        """For each row: the sum of `factors` times the unknowns in `columns` is at most its limit."""
        rows, places = np.nonzero(factors)
        self._entries.append((factors[rows, places], self._count + rows, columns[rows, places]))
        self._limits.append(limits)
        self._count += len(limits)

    def solve(self, costs: Floats, bounds: Floats) -> tuple[Floats, Floats] | None:
        """The cheapest unknowns, and the rows' prices."""
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        factors, rows, columns = (np.concatenate(pieces) for pieces in zip(*self._entries, strict=True))
        limits = np.concatenate(self._limits)
        if not all(np.isfinite(numbers).all() for numbers in (costs, factors, limits)):
            return None
        costs, factors, limits = (
            np.clip(numbers, -_LARGEST, _LARGEST) for numbers in (costs, factors, limits)
        )
        matrix = coo_array((factors, (rows, columns)), shape=(self._count, len(costs)))
        answer = linprog(costs, matrix, limits, bounds=bounds, options={"presolve": False})
        return (answer.x, -answer.ineqlin.marginals) if answer.success else None


def best_step(ties: Ties, goal: Goals, at: Linearisation) -> tuple[Floats, Floats] | None:
    """The moves, and the objectives' prices.

    The unknowns are: the moves, the changes of the maxima, the distance to the target, the excess of each
    total, and the excess of each moving case.
    """
    terms, scale, index = goal.terms, goal.scale, ties.index[at.moving]
    objectives, sums, here = terms.objective_count, terms.sums(at.cell_terms), at.cell_terms[at.moving]
    sizes = [len(at.genes), len(scale.peaks), 1, len(scale.total_limits), len(at.moving)]
    _, peaks, distance, excess, case_excess, width = np.cumsum([0, *sizes]).tolist()
    totals = (terms.totals(sums) - np.concatenate([scale.origin, 0 * scale.total_limits])) / scale.totals
    rates, maxima = terms.rates(sums, scale.terms)[at.moving] / scale.totals, sums[terms.added :]

    # A maximum that should fall must fall in every case. One that should rise need only rise where it is.
    rows = np.zeros((len(totals), width))
    rows[:, peaks:distance] = np.maximum(rates[0, terms.peaks], 0).T * scale.peaks
    rates[:, terms.peaks] = np.minimum(rates[:, terms.peaks], 0) * (here[:, terms.peaks] == maxima)[..., None]
    np.add.at(rows.T, index, at.slopes @ rates)
    costs = AUGMENTATION * rows[:objectives].sum(axis=0)
    costs[distance], costs[excess:] = 1, PENALTY
    rows[:objectives, distance] = -1
    rows[objectives:, excess:case_excess] = -np.eye(len(scale.total_limits))
    program = _Program()
    limits = np.concatenate([goal.targets[0], 0 * scale.total_limits]) - totals
    program.add(np.broadcast_to(np.arange(width), rows.shape), rows, limits)

    reach = np.abs(at.bounds).max(axis=1)
    capped = slice(terms.peaks.start, None)
    rooms = (np.concatenate([maxima, 0 * scale.case_limits]) - here[:, capped]) / scale.terms[capped]
    slopes = at.slopes[..., capped].transpose(0, 2, 1) / scale.terms[capped, None]
    is_peak = np.arange(rooms.shape[1]) < len(maxima)
    cases, caps = np.nonzero(is_peak | ((np.abs(slopes) * reach[index][:, None]).sum(axis=2) > rooms))
    outlets = np.where(is_peak[caps], peaks + caps, case_excess + cases)
    factors = np.column_stack([slopes[cases, caps], -np.ones(len(cases))])
    program.add(np.column_stack([index[cases], outlets]), factors, rooms[cases, caps])

    first, second, spans = ties.first, ties.second, at.spans
    rooms = np.maximum(ties.most - _SLACK * spans[first] - (at.genes[first] - at.genes[second]), 0)
    near = (reach * spans)[first] + (reach * spans)[second] > rooms
    factors = np.column_stack([np.ones(near.sum()), -spans[second[near]] / spans[first[near]]])
    program.add(np.column_stack([first[near], second[near]]), factors, (rooms / spans[first])[near])

    fixed = np.delete(at.cell_terms[:, terms.peaks], at.moving, axis=0).max(axis=0, initial=-np.inf)
    floors = np.concatenate([(fixed - maxima) / scale.peaks, [-np.inf], np.zeros(width - excess)])
    ranges = np.column_stack([floors, np.full(len(floors), np.inf)])
    solved = program.solve(costs, np.concatenate([at.bounds, ranges]))
    return solved and (solved[0][:peaks], np.maximum(solved[1][:objectives], 0))
