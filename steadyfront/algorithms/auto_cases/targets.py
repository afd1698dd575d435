"""Where on the front to aim, and what a design would add to it. The front is scaled to span 0 to 1."""

import numpy as np

from steadyfront.pareto.indicators import hypervolume
from steadyfront.protocols.space import Floats

# A target this far off in an objective leaves that objective out.
_FAR = 1e3
_TARGETS_COMPARED = 40
REFERENCE = 0.2
_MOST_EXACT_OBJECTIVES = 3


def end_targets(count: int) -> Floats:
    """For each objective, the target that asks for that one alone."""
    return _FAR * (1 - np.eye(count))


def beyond_end(rng: np.random.Generator, front: Floats, objective: int) -> Floats:
    """A target that extends the front in one objective: by a step that the models can foresee, or all the way."""
    step = _FAR if rng.random() < 0.35 else 0.3 * 8 ** rng.random()
    return np.asarray(front[front[:, objective].argmin()] + step * (np.arange(front.shape[1]) != objective))


def spread_targets(rng: np.random.Generator, front: Floats, count: int) -> Floats:
    """Targets all over the front: between its points, and on the plane through its ends."""
    objectives = front.shape[1]
    targets = rng.dirichlet(np.ones(objectives), count)
    if len(front) > 1:
        corners = front[rng.integers(len(front), size=(count, objectives))]
        between = np.einsum("tc,tco->to", targets, corners)
        targets = np.where(rng.random((count, 1)) < 0.5, between, targets)
    return targets


def widest_gap(rng: np.random.Generator, front: Floats, tried: Floats) -> Floats:
    """A target where the front lacks much volume, away from those that were `tried` before."""
    targets = spread_targets(rng, front, _TARGETS_COMPARED)
    scores = np.ones(len(targets))
    if len(front) > 1:
        offsets = front - targets[:, None]
        lags, sides = offsets.max(axis=2), offsets.argmax(axis=2)
        # A gap is bounded by the nearest point on the side of each objective.
        bounds = [np.where(sides == side, lags, lags + _FAR).argmin(axis=1) for side in range(front.shape[1])]
        middles = front[np.array(bounds)].mean(axis=0)
        # Some stay off the middle, which may have been tried in vain.
        beside = targets + (middles - targets).mean(axis=1, keepdims=True)
        targets = np.where(rng.random((len(targets), 1)) < 0.7, middles, (middles + beside) / 2)
        scores = np.array([max(gain(front, target - 0.003), 1e-4) for target in targets])
    if len(tried):
        scores *= np.sqrt(np.ptp(targets[:, None] - tried, axis=2).min(axis=1))
    return np.asarray(targets[scores.argmax()])


def gain(front: Floats, point: Floats) -> float:
    """The side of a cube with the volume that a point would add; or, negative, how far it lags."""
    lead = float((front - point).max(axis=1).min())
    if lead <= 0 or len(point) > _MOST_EXACT_OBJECTIVES:
        return lead
    reference = np.maximum(point, 1) + REFERENCE
    added = np.prod(reference - point) - hypervolume(np.maximum(front, point), reference)
    return float(max(added, 0) ** (1 / len(point)))
