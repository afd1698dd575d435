"""Automatic control of α and β, which the paper leaves open.

Each child is bred under one of a few settings. A setting's share of the next children follows the progress
that its recent children made, in convergence and in spread.
"""

from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.similarity_mating.scheme import Bias
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.space import Floats, Ints

ALPHAS = (Bias(1), Bias(9, "dissimilar"))
BETAS = (Bias(9, "dissimilar"), Bias(1), Bias(9, "similar"))

# No setting is ever dropped, since the best one changes in the course of a run.
_LEAST_SHARE = 0.05
_PAIRS_AT_ONCE = 1_000_000


class Steering:
    """Shares children out among `biases`, and forgets a child's progress after about `memory` more."""

    def __init__(self, biases: Sequence[Bias], memory: int) -> None:
        self.biases = biases
        self._memory = memory
        self._children = np.zeros(len(biases))
        self._progress = np.zeros(len(biases))

    @property
    def shares(self) -> Floats:
        rates = self._progress / np.maximum(self._children, 1)
        if not rates.any():
            return np.full(len(rates), 1 / len(rates))
        weights = (rates / rates.max()) ** 2
        return np.asarray(_LEAST_SHARE + (1 - _LEAST_SHARE * len(rates)) * weights / weights.sum())

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        return np.searchsorted(self.shares.cumsum()[:-1], rng.random(count))

    def credit(self, settings: Ints, progress: Floats) -> None:
        fade = np.exp(-len(settings) / self._memory)
        self._children = fade * self._children + np.bincount(settings, None, len(self.biases))
        self._progress = fade * self._progress + np.bincount(settings, progress, len(self.biases))


def progress_of(children: Floats, front: Floats) -> Floats:
    """Each child's progress in convergence plus that in spread, in units of the range of both sets.

    Convergence is the largest margin by which it beats a point of the front in every objective. Spread is
    how far it reaches beyond the front's best value in each objective.
    """
    scaled = normalized(np.concatenate([children, front]))
    children, front = scaled[: len(children)], scaled[len(children) :]
    spread = np.maximum(front.min(axis=0) - children, 0).sum(axis=1)
    front = front[:: 1 + len(front) * len(children) // _PAIRS_AT_ONCE]
    margins = np.full((len(front), len(children)), np.inf)
    for old, new in zip(front.T, children.T, strict=True):
        np.minimum(margins, np.subtract.outer(old, new), out=margins)
    return np.asarray(margins.max(axis=0, initial=0) + spread)
