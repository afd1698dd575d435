"""The mating scheme of Fig. 1 and section 3."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from steadyfront.algorithms.population import tournament
from steadyfront.protocols.space import Floats, Ints

Sense: TypeAlias = Literal["similar", "dissimilar"]


class Bias(NamedTuple):
    """How one parent is chosen: the most similar or dissimilar of so many tournament winners."""

    candidates: int
    sense: Sense = "similar"

    def __str__(self) -> str:
        return "1" if self.candidates == 1 else f"{self.candidates} {self.sense}"


def choose_parents(
    rng: np.random.Generator, points: Floats, standing: Floats | Ints, count: int, alpha: Bias, beta: Bias
) -> tuple[Ints, Ints]:
    """The rows of Parent A and Parent B for `count` children. The lower standing wins a tournament.

    A row whose point is NaN, as an infeasible member's should be, is chosen only for lack of another.
    """
    # Two candidates are equally far from their average. Ties go to the first drawn, which is a random one.
    for_first = 1 if alpha.candidates == 2 else alpha.candidates
    winners = tournament(rng, standing, (for_first + beta.candidates, count))
    candidates = points[winners[:for_first]]
    known = np.maximum((~np.isnan(candidates)).sum(axis=0), 1)
    average = np.nansum(candidates, axis=0) / known  # Eqs. 2 and 3
    first = _pick(points, winners[:for_first], average, alpha.sense)
    return first, _pick(points, winners[for_first:], points[first], beta.sense)


def _pick(points: Floats, candidates: Ints, targets: Floats, sense: Sense) -> Ints:
    distances = ((points[candidates] - targets) ** 2).sum(axis=2)
    costs = np.where(np.isnan(distances), np.inf, distances if sense == "similar" else -distances)
    return np.asarray(candidates[costs.argmin(axis=0), np.arange(candidates.shape[1])])
