"""Where on the front to aim, and what a design would add to it. The front is scaled to span 0 to 1."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.auto_cases.goal import Scale
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.indicators import hypervolume
from steadyfront.protocols.space import Floats

# A target this far off in an objective leaves that objective out.
_FAR = 1e3
_TARGETS_COMPARED = 40
# How far the reference point lies beyond the front, or beyond a point that extends it.
_MARGIN = 0.2
# Targets further apart than this say nothing of each other.
_NEAR = 0.3
_RECENT_TARGETS, _TARGETS_REMEMBERED = 16, 300
_LEAST_END_SHARE, _MOST_END_SHARE = 0.1, 0.3
_MOST_EXACT_OBJECTIVES = 3


def end_targets(count: int) -> Floats:
    """For each objective, the target that asks for that one alone."""
    return _FAR * (1 - np.eye(count))


class Aims:
    """Chooses targets. An end of the front is aimed at for as long as that pays, and now and then after."""

    def __init__(self, objectives: int, cells_mix: bool, rng: np.random.Generator) -> None:
        """Where `cells_mix`, designs fill the front, so that its gaps say little of where none was planned."""
        self._rng, self._cells_mix = rng, cells_mix
        self._end_shares = np.full(objectives, _MOST_END_SHARE)
        self._end: int | None = None
        self._tried: deque[Floats] = deque(maxlen=_RECENT_TARGETS if cells_mix else _TARGETS_REMEMBERED)
        self.usual_gain = 0.0

    def next(self, front: Floats, scale: Scale, ends: Sequence[Floats]) -> Floats:
        """`ends` are the objectives, unscaled, that the front is expected to reach."""
        count, self._end = len(self._end_shares), None
        if count == 1 or not len(front):
            return np.zeros(count)
        if len(front) + len(ends) < count or self._rng.random() < self._end_shares.mean():
            self._end = int(self._rng.choice(count, p=self._end_shares / self._end_shares.sum()))
            return _beyond_end(self._rng, front, self._end)
        outline = np.vstack([front, *map(scale, ends)])
        tried = scale(np.reshape(self._tried, (-1, count)))
        return _widest_gap(self._rng, front, outline[is_nondominated(outline)], tried, self._cells_mix)

    def note(self, target: Floats, gain: float) -> None:
        """What the search for the last target, here in the objectives' units, has found."""
        if gain <= 0:
            self._tried.append(target)
        if self._end is not None:
            share = self._end_shares[self._end] * (2 if gain > self.usual_gain else 0.5)
            self._end_shares[self._end] = np.clip(share, _LEAST_END_SHARE, _MOST_END_SHARE)

    def choose(self, target: Floats, gain: float) -> None:
        """Note the target of the design that will be simulated."""
        if self._cells_mix:
            self._tried.append(target)
        self.usual_gain = max(gain, 0) if not self.usual_gain else np.sqrt(self.usual_gain * max(gain, 1e-4))


def _beyond_end(rng: np.random.Generator, front: Floats, objective: int) -> Floats:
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


def _widest_gap(
    rng: np.random.Generator, front: Floats, outline: Floats, tried: Floats, cells_mix: bool
) -> Floats:
    """A target where the front lacks much volume, away from those that were `tried` before.

    The `outline` is the front with the ends that it is expected to reach.
    """
    targets = spread_targets(rng, outline, _TARGETS_COMPARED)
    scores = np.ones(len(targets))
    if len(outline) > 1:
        offsets = outline - targets[:, None]
        lags, sides = offsets.max(axis=2), offsets.argmax(axis=2)
        # A gap is bounded by the nearest point on the side of each objective.
        bounds = [np.where(sides == side, lags, lags + _FAR).argmin(axis=1) for side in range(front.shape[1])]
        middles = outline[np.array(bounds)].mean(axis=0)
        # Some stay off the middle, which may have been tried in vain.
        beside = targets + (middles - targets).mean(axis=1, keepdims=True)
        targets = np.where(rng.random((len(targets), 1)) < 0.7, middles, (middles + beside) / 2)
        scores = np.array([max(gain(front, target - 0.003), 1e-4) for target in targets])
        scores **= 0.25 if cells_mix else 1
    if len(tried):
        scores *= np.sqrt(np.ptp(targets[:, None] - tried, axis=2).min(axis=1).clip(max=_NEAR))
    return np.asarray(targets[scores.argmax()])


def gain(front: Floats, point: Floats) -> float:
    """The side of a cube with the volume that a point would add; or, negative, how far it lags."""
    lead = float((front - point).max(axis=1).min())
    if lead <= 0 or len(point) > _MOST_EXACT_OBJECTIVES:
        return lead
    reference = np.maximum(point, 1) + _MARGIN
    added = np.prod(reference - point) - hypervolume(np.maximum(front, point), reference)
    return float(max(added, 0) ** (1 / len(point)))
