"""Optimal mixing on cells: change a design where that helps, within the ties between its cases."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from steadyfront.algorithms.auto_cases.cells import Cells
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.protocols.space import Floats, Ints


@dataclass
class Drafts:
    """Designs that are being worked on, one along the first axis of each array."""

    genes: Floats
    rows: Ints
    terms: Floats


def merits_with(goals: Goals, cell_terms: Floats, cases: Ints, offers: Floats) -> Floats:
    """Design × offer: the merit of each design if these cases had an offer's terms instead.

    `cell_terms` is design × case × term, and `offers` is design × offer × case × term, or broadcasts to that.
    """
    terms, units, blur = goals.terms, goals.scale.case_limits, goals.blur
    rest = np.ones(terms.case_count, dtype=bool)
    rest[cases] = False
    others = terms.sums(cell_terms[:, rest], np.flatnonzero(rest), units, blur)
    return goals(terms.join(others[:, None], terms.sums(offers, cases, units, blur), blur))


def exchange(drafts: Drafts, case: int, rows: Ints, cells: Cells, ties: Ties, goals: Goals) -> Floats:
    """Each design's merit as it is, and then with each of these cells. Infinite where one does not fit."""
    offers = np.empty((len(drafts.genes), len(rows) + 1, 1, goals.terms.count))
    offers[:, 0, 0], offers[:, 1:, 0] = drafts.terms[:, case], cells.terms[rows]
    merits = merits_with(goals, drafts.terms, np.array([case]), offers)
    if ties.any:
        merits[:, 1:][~ties.fit(drafts.genes, case, cells.settings[rows])] = np.inf
    return merits


def sweep(
    drafts: Drafts,
    choices: Mapping[int, Ints],
    cells: Cells,
    ties: Ties,
    goals: Goals,
    tolerance: float = 0.0,
) -> None:
    """Let each case in turn take its best simulated cell that fits, unless that is worse by `tolerance`."""
    for case, rows in choices.items():
        merits = exchange(drafts, case, rows, cells, ties, goals)
        merits[:, 0] += tolerance
        best = merits.argmin(axis=1)
        changed = np.flatnonzero(best)
        taken = rows[best[changed] - 1]
        drafts.genes[changed[:, None], ties.index[case]] = cells.settings[taken]
        drafts.rows[changed, case], drafts.terms[changed, case] = taken, cells.terms[taken]


def blends(ties: Ties, genes: Floats, rows: Ints, wishes: Floats, most: int) -> Ints:
    """Valid designs on the way from one design to another. The cases with the lowest `wishes` go first."""
    turns = ties.turns(genes[0], genes[1], wishes)
    times = np.unique(turns[rows[0] != rows[1]])[:-1]
    times = times[:: len(times) // most + 1]
    return np.asarray(np.where(turns <= times[:, None], rows[1], rows[0]))
