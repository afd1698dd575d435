"""What the archive shows of the shape of an objective: its valleys, and its cliffs."""

import numpy as np
from scipy.spatial.distance import cdist

from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Ints, Mask

# Designs within this share of the space's diagonal lie in one valley.
VALLEY = 0.15


def are_near(screen: Screen, rows: Ints) -> Mask:
    """For each of these rows of the archive, which rows lie in its valley."""
    units = screen.problem.space.to_unit(screen.archive.table.genes)
    return np.asarray(cdist(units[rows], units) < VALLEY * np.sqrt(units.shape[1]))


def valley_bottoms(screen: Screen) -> Ints:
    """The feasible rows with no better one nearby, best first."""
    archive = screen.archive
    rows = archive.ranking[archive.table.feasible[archive.ranking]]
    rows = rows[np.argsort(archive.table.objectives[rows, 0], kind="stable")]
    return np.asarray(rows[~np.tril(are_near(screen, rows)[:, rows], -1).any(axis=1)])


def are_penalties(rises: Floats, distances: Floats) -> Mask:
    """Which neighbours' objectives jump by more than a smooth function's could. They would ruin a local model."""
    bends = rises / np.maximum(distances[:, None], 1e-50) ** 2
    usual_rise, usual_bend = np.median(rises, axis=0), np.median(bends, axis=0)
    jumps = ((rises > 100 * usual_rise) & (bends > 1e4 * usual_bend) & (usual_rise > 0)).any(axis=1)
    return np.asarray(jumps & (not jumps.all()))
