"""Finds the designs among cells that came without word of them, as those of a warm start do."""

from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING, Cells
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.protocols.space import Floats, Ints

# Times the number of cells: how many may be placed before the search for designs gives up.
_EFFORT = 3
_MOST_GATHERINGS = 300


def gather(cells: Cells, ties: Ties, last: int) -> Ints:
    """A valid design that has this cell, and the cells nearest to it in time as far as they fit."""
    common = cells.settings[:, ties.common_columns]
    kin = np.flatnonzero(cells.ran & (common == common[last]).all(axis=1))
    offsets = cells.ids[kin] - cells.ids[last]
    kin = kin[np.lexsort((np.abs(offsets), offsets > 0))]
    rows = np.full(len(ties.index), MISSING)
    low, high = np.full(len(ties.own), -np.inf), np.full(len(ties.own), np.inf)
    by_case = np.argsort(cells.cases[kin], kind="stable")
    groups = np.split(by_case, np.flatnonzero(np.diff(cells.cases[kin[by_case]])) + 1)
    for group in sorted(groups, key=lambda positions: int(positions[0])):
        case, settings = int(cells.cases[kin[group[0]]]), cells.settings[kin[group]]
        fits = ((settings >= low[ties.index[case]]) & (settings <= high[ties.index[case]])).all(axis=1)
        if fits.any():
            rows[case] = kin[group[fits.argmax()]]
            ties.narrow(low, high, case, cells.settings[rows[case]])
    return rows


def discover(cells: Cells, ties: Ties, strays: Sequence[int], known: Sequence[Ints]) -> list[Ints]:
    """Designs that hold the cells in these rows, the latest first. Some may have gaps.

    Where designs are `known`, they are the best of their time, and only the latest cells are looked at.
    """
    unplaced = np.zeros(len(cells.ran), dtype=bool)
    unplaced[list(strays)] = True
    unplaced &= cells.ran
    found: list[Ints] = []
    effort = _EFFORT * len(strays) if not known else len(strays) // 10 + 2 * len(ties.index)
    while unplaced.any() and effort > 0 and (len(found) < _MOST_GATHERINGS or ties.common_columns.all()):
        found.append(rows := gather(cells, ties, int(np.where(unplaced, cells.ids, -1).argmax())))
        unplaced[rows[rows != MISSING]] = False
        effort -= int((rows != MISSING).sum())
    return found


def fill_gaps(cells: Cells, ties: Ties, coordinates: Floats, rows: Ints) -> Floats:
    """The genes of a design in which each case that lacks a cell is as like its nearest neighbour as it may be."""
    known, settings = np.flatnonzero(rows != MISSING), cells.settings[rows]
    low, high = np.full(len(ties.own), -np.inf), np.full(len(ties.own), np.inf)
    for case in known.tolist():
        ties.narrow(low, high, case, settings[case])
    for case in np.flatnonzero(rows == MISSING).tolist():
        nearest = known[np.abs(coordinates[known] - coordinates[case]).sum(axis=1).argmin()]
        settings[case] = np.clip(settings[nearest], low[ties.index[case]], high[ties.index[case]])
        ties.narrow(low, high, case, settings[case])
    return ties.genes(settings)
