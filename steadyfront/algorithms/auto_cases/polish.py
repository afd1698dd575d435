"""Sequential linear programming on the forecasts: moves all of a design's numbers at once.

Cells that a tight slope limit or a shared variable holds together can only move together. A linear program
does that, and keeps slope limits and worst cases exactly.
"""

from collections.abc import Generator

import numpy as np

from steadyfront.algorithms.auto_cases.forecast import Forecast
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.linear_step import Linearisation, best_step
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.protocols.space import Floats, Mask, Space

STEPS = 7
_ROUNDING_STEP = 3
_SHRINK = 0.65
_NUDGE = 1e-5
_FEW_LEVELS = 4
# In shares of the variables' ranges: how far inside a rule a step aims, since the rule may be curved.
_RULE_MARGIN = 1e-3


def is_polished(space: Space) -> Mask:
    return space.real | (space.ordinal & (space.levels > _FEW_LEVELS))


def polish(
    space: Space,
    ties: Ties,
    goal: Goals,
    forecast: Forecast,
    genes: Floats,
    cell_terms: Floats,
    free: Mask,
    reach: float,
) -> Generator[None, None, tuple[Floats, Floats] | None]:
    """Move the `free` numeric genes of one design, at first by `reach` of their range. Pauses between steps.

    Returns the best design, and the price of each objective there.
    """
    free = free & is_polished(space) & (space.high > space.low)
    moving = np.flatnonzero(free[ties.index].any(axis=1))
    index = ties.index[moving]
    cases, columns = np.nonzero(free[index])
    probed = index[cases, columns]
    radii, before = np.full(len(genes), reach), np.zeros(len(genes))
    # A rule that is kept says nothing of how near it is, so each case remembers where it last broke one.
    cut_units, cut_levels, cut_slopes = (
        np.zeros(index.shape),
        np.full(len(moving), -1.0),
        np.zeros(index.shape),
    )
    cell_terms, best, least = cell_terms.copy(), None, np.inf
    for step in range(STEPS if len(moving) else 0):
        if step == _ROUNDING_STEP and not space.real[free].all():
            # The steps that remain suit the real genes to the whole ones.
            genes, free, least = _rounded(space, genes), free & space.real, np.inf
            radii = np.maximum(radii, reach / 3)
        spans = _spans(space, genes)
        sizes = np.where(space.real, _NUDGE, 1 / spans)
        nudges = sizes * np.where(genes + sizes * spans > space.high, -1, 1)
        settings = genes[index]
        nudged = settings[cases]
        nudged[np.arange(len(cases)), columns] += (nudges * spans)[probed]
        found = forecast.smooth(np.concatenate([moving, moving[cases]]), np.concatenate([settings, nudged]))
        here = found[: len(moving)]
        slopes = np.zeros((*settings.shape, goal.terms.count))
        slopes[cases, columns] = (found[len(moving) :] - here[cases]) / nudges[probed, None]
        here[:, -1] = broken = forecast.rules(moving, settings)
        cell_terms[moving] = here
        merit = goal.merit(cell_terms)
        if forecast.rules.any:
            units, asked = space.to_unit(genes)[index], broken[cases] > 0
            changes = forecast.rules(moving[cases[asked]], nudged[asked]) - broken[cases[asked]]
            cut_slopes[cases[asked], columns[asked]] = changes / nudges[probed[asked]]
            cut_units[broken > 0], cut_levels[broken > 0] = units[broken > 0], broken[broken > 0]
            distances = units - cut_units + _RULE_MARGIN * np.sign(cut_slopes)
            cell_terms[moving, -1], slopes[..., -1] = (
                cut_levels + (cut_slopes * distances).sum(axis=1),
                cut_slopes,
            )
        bounds = np.stack([space.low - genes, space.high - genes], axis=1) / spans[:, None]
        bounds = np.clip(bounds, -radii[:, None], radii[:, None]) * free[:, None]
        yield
        solved = best_step(ties, goal, Linearisation(genes, spans, bounds, cell_terms, moving, slopes))
        if solved is None:
            break
        moves, prices = solved
        moved = np.clip(genes + moves * spans, space.low, space.high)
        if merit < least:
            best, least = (moved if step == STEPS - 1 and not forecast.rules.any else genes, prices), merit
        # A gene that turns back has passed its optimum.
        radii = np.minimum(radii * np.where(moves * before < 0, 0.45, 1.1), 2 * reach * _SHRINK ** (step + 1))
        genes, before = moved, moves
        yield
    return best and (_rounded(space, best[0]), best[1])


def _rounded(space: Space, genes: Floats) -> Floats:
    """Halves go up, so that a map keeps slope limits of whole steps."""
    return np.where(space.real, genes, np.floor(genes + 0.5))


def _spans(space: Space, genes: Floats) -> Floats:
    """How much each gene would change over its whole range, at its present rate."""
    spans = np.maximum(space.high - space.low, 1e-300)
    logarithmic = np.array([variable.log for variable in space.owners]) & space.real
    spans[logarithmic] = genes[logarithmic] * np.log(space.high[logarithmic] / space.low[logarithmic])
    return spans
