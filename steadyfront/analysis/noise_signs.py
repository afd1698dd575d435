"""Whether a run that doesn't declare noise looks noisy: nearly equal designs have unequal outputs."""

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.models.features import Features
from steadyfront.pareto.distances import squared_distances
from steadyfront.protocols.space import Floats

_MOST_ROWS = 800
_MOST_GENES = 200
_PAIRS = 20
# The wider pairs are this many times as far apart as the closest, in which a smooth output changes as much more.
_WIDER = 5
_LARGEST_GAP = 0.013
_FEWEST_PAIRS = 4000
_GROWTH_OF_NOISE = (0.5, 1.6)
# As a share of the output's spread. Less than this does a search no harm.
_LEAST_NOISE = 0.01


def noise_notice(run: RunTables, results: int | None = None) -> str:
    """What to tell the user, or nothing. `results` limits the evidence to the first so many."""
    evaluator, problem = run.study.tables.evaluator, run.problem.simulated
    if evaluator.noisy or evaluator.model or run.has_repeats or problem.space.length > _MOST_GENES:
        return ""
    rows = np.flatnonzero(~np.isnan(run.simulations.objectives[:results, 0]))[-_MOST_ROWS:]
    if len(rows) < 2:
        return ""
    genes = run.simulations.genes(rows)
    first, second = np.triu_indices(len(rows), 1)
    designs = np.unique(genes, axis=0, return_inverse=True)[1]
    is_replicate = designs[first] == designs[second]
    gaps = np.sqrt(np.maximum(squared_distances(*[Features(problem.space)(genes)] * 2)[first, second], 0))
    # Across a step of a discrete variable, an exact output may jump.
    kinds = np.unique(genes[:, ~problem.space.real], axis=0, return_inverse=True)[1]
    gaps[(kinds[first] != kinds[second]) | is_replicate] = np.inf
    for name in problem.outputs:
        values = np.array([run.simulations.outputs[name][row] for row in rows.tolist()], dtype=float)
        values /= (unit := np.abs(values).max() or 1)
        changes = np.abs(values[first] - values[second])
        change = float(changes[is_replicate].mean()) if is_replicate.any() else _sudden_change(gaps, changes)
        if change > _LEAST_NOISE * np.ptp(np.quantile(values, [0.1, 0.9])):
            return (
                f"This run looks noisy: {name} differs by about {change * unit:.2g} between "
                f"{'' if is_replicate.any() else 'nearly '}equal designs, so its front may be made of lucky "
                "measurements. Set noisy = true in [evaluator], and add --carry-over to keep the results."
            )
    return ""


def _sudden_change(gaps: Floats, changes: Floats) -> float:
    """The usual change between the closest designs, if it hardly grows with their distance; else 0."""
    if len(gaps) < _FEWEST_PAIRS:
        return 0.0
    closest = np.argpartition(gaps, _PAIRS)[:_PAIRS]
    gap = float(np.median(gaps[closest]))
    wider = np.flatnonzero((gaps >= _WIDER * gap) & np.isfinite(gaps))
    if gap > _LARGEST_GAP or len(wider) <= 2 * _PAIRS:
        return 0.0
    wider = wider[np.argpartition(gaps[wider], 2 * _PAIRS)[: 2 * _PAIRS]]
    near, far = (np.quantile(changes[pairs], [0.25, 0.5, 0.75]) for pairs in (closest, wider))
    least, most = _GROWTH_OF_NOISE
    # Noise touches every pair, and a jump or a spike only some.
    is_everywhere = near[0] > 0.13 * near[2]
    return float(near[1]) if is_everywhere and least * near.sum() < far.sum() < most * near.sum() else 0.0
