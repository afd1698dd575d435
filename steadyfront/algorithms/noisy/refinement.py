"""New designs that the estimates expect to add most to the front, found by evolution on the models."""

from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.noisy.front import EstimatedFront
from steadyfront.algorithms.operators import cross, mutate
from steadyfront.algorithms.screening.gain import Rays, VolumeGains
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Ints

ROUNDS = 4
OFFSPRING = 150
SURVIVORS = 20
DRAWN_SHARE = 0.7
SLIGHT_LOSS = 0.3
"""In standard deviations of the noise."""
_MOST_DRAWN = 40


def refined(front: EstimatedFront, pending: Sequence[Floats], count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` designs. Those that are `pending` count as if they had come back as forecast."""
    problem, rays = front.problem, None
    if len(points := front.points):
        if pending:
            forecasts, violations = front.forecast(np.array(pending))
            points = np.vstack([points, forecasts[violations == 0]])
        # Now and then the reference point is far out, which lets the front grow at its ends.
        rays = Rays(points, 1.05 + 0.4 * rng.random() ** 4, rng)
    seen = {genes.tobytes() for genes in pending}
    leaders = np.argsort(front.ranks, kind="stable")[: max(SURVIVORS, len(front.ids))]
    mates = parents = front.genes[leaders]
    pool = (parents[:0], points[:0], np.empty(0))
    for _ in range(ROUNDS if count else 0):
        children = [
            child for child in _offspring(problem, parents, mates, rng) if _is_new(front, child, seen)
        ]
        if not children:
            break
        news = (np.array(children), *front.forecast(np.array(children)))
        genes, forecasts, violations = map(np.concatenate, zip(pool, news, strict=True))
        rows = _best(forecasts, violations, rays, max(SURVIVORS, count))
        pool = genes[rows], forecasts[rows], violations[rows]
        parents = pool[0]
    best = pool[0][np.isfinite(pool[2])]
    has_numbers = (problem.space.real | problem.space.ordinal).any()
    return _drawn_together(front, best, count, seen, rng) if len(best) and has_numbers else best[:count]


def _drawn_together(
    front: EstimatedFront, best: Floats, count: int, seen: set[bytes], rng: np.random.Generator
) -> Floats:
    """The first `count`, most with the mean of all in each number that hardly matters to their forecast.

    The models' best value of such a number scatters with the noise near each design. The mean averages that out.
    """
    problem, designs = front.problem, best[:count].copy()
    space = problem.space
    numeric = rng.permutation(np.flatnonzero(space.real | space.ordinal))[:_MOST_DRAWN]
    middle, tolerance = space.from_unit(space.to_unit(best).mean(axis=0)), SLIGHT_LOSS * front.noise
    forecasts, violations = front.forecast(designs)
    singles = np.where(np.arange(space.length) == numeric[:, None, None], middle, designs)
    losses = front.forecast(singles.reshape(-1, space.length))[0].reshape(len(numeric), *forecasts.shape)
    moves = np.zeros(designs.shape, dtype=bool)
    moves[:, numeric] = ((losses - forecasts).max(axis=2) < tolerance).T
    drawn = problem.canonical_rows(np.where(moves, middle, designs))
    new_forecasts, new_violations = front.forecast(drawn)
    is_harmless = ((new_forecasts - forecasts).max(axis=1) < 3 * tolerance) & (new_violations <= violations)
    for row in np.flatnonzero(is_harmless & (rng.random(len(designs)) < DRAWN_SHARE)):
        if _is_new(front, drawn[row], seen):
            designs[row] = drawn[row]
    return designs


def _is_new(front: EstimatedFront, genes: Floats, seen: set[bytes]) -> bool:
    """And allowed. It is then seen."""
    if genes.tobytes() in seen or genes in front.measured:
        return False
    seen.add(genes.tobytes())
    return not front.problem.broken_rules(genes)


def _offspring(problem: Problem, parents: Floats, mates: Floats, rng: np.random.Generator) -> Floats:
    """A third by crossover and mutation, and the others by a normal step in some of the numbers."""
    space = problem.space
    chosen = rng.choice(parents, OFFSPRING)
    numeric = space.real | space.ordinal
    crossed, stepped = np.split(chosen, [OFFSPRING // 3 if numeric.any() else OFFSPRING])
    crossed = cross(rng, space, crossed, rng.choice(mates, len(crossed)), "sbx")
    shape = (len(stepped), 1)
    hit = numeric & (rng.random(stepped.shape) < space.length ** -rng.random(shape) + 0.5 / space.length)
    steps = 0.3 * 0.05 ** rng.random(shape) * rng.normal(size=stepped.shape)
    stepped = np.where(hit, space.from_unit(space.to_unit(stepped) + steps), stepped)
    return problem.canonical_rows(np.vstack([mutate(rng, space, crossed, 1 / space.length), stepped]))


def _best(forecasts: Floats, violations: Floats, rays: Rays | None, count: int) -> Ints:
    """The least violation first; then the largest gain once those before it have joined the front."""
    order = np.lexsort((forecasts.sum(axis=1), violations))
    feasible, others = np.split(order, [np.count_nonzero(violations == 0)])
    if rays is None or not len(feasible):
        return order[:count]
    gains, rows = VolumeGains(rays, forecasts[feasible]), []
    is_left = np.ones(len(feasible), dtype=bool)
    for _ in range(min(count, len(feasible))):
        rows.append(row := int(np.where(is_left, gains.gains, -np.inf).argmax()))
        is_left[row] = False
        gains.claim(row)
    return np.concatenate([feasible[rows], others])[:count]
