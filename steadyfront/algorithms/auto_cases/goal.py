"""One number for a design: how far it is from a target on the front, plus penalties for broken limits."""

from dataclasses import dataclass, replace

import numpy as np

from steadyfront.algorithms.auto_cases.terms import Terms
from steadyfront.protocols.space import Floats

PENALTY = 20.0
"""The price of breaking a limit by one unit, in extents of the front."""
AUGMENTATION = 0.01
"""The weight of the sum of the objectives, which keeps the best design for a target nondominated."""
_UNDEFINED = 1e12


class Scale:
    """Units in which the front spans 0 to 1, and a limit's unit is the usual spread of what it limits."""

    def __init__(self, terms: Terms, sample: Floats, sums: Floats, front: Floats) -> None:
        """`sample` has the terms of some cells, `sums` is of a good design, and `front` has objectives."""
        self.sums = sums
        deviations = np.abs(sample - np.median(sample, axis=0))
        self.terms = _first_positive(np.median(deviations, axis=0), deviations.mean(axis=0))
        self.terms[-2:] = 1, 1e-3
        self.peaks, self.case_limits = self.terms[terms.peaks], self.terms[terms.limits]
        changes = np.abs(terms.rates(sums, self.terms)) * self.terms[:, None]
        changes[1:, terms.peaks] = 0
        usual = 0.3 * _first_positive(changes.sum(axis=(0, 1)))
        count = terms.objective_count
        self.total_limits = usual[count:]
        self.origin = front.min(axis=0) if len(front) else np.nan_to_num(terms.totals(sums)[:count])
        extent = np.ptp(front, axis=0) if len(front) else np.zeros(count)
        self.objectives = np.where(extent > 1e-4 * usual[:count], extent, usual[:count])
        self.totals = np.concatenate([self.objectives, self.total_limits])

    def __call__(self, objectives: Floats) -> Floats:
        return (objectives - self.origin) / self.objectives

    def undo(self, points: Floats) -> Floats:
        return np.asarray(self.origin + points * self.objectives)


@dataclass(frozen=True)
class Goals:
    """The augmented Chebyshev distance to each of several targets, with its corner rounded by `rounding`."""

    terms: Terms
    scale: Scale
    targets: Floats
    rounding: float = 0.02
    give: float = 0.0
    """Makes a limit on a total a spring and not a wall, so that one cell can trade with the next."""

    @property
    def blur(self) -> Floats | None:
        """No one cell can lower a worst case that several cases share. So with `give`, the maxima are soft."""
        return 0.3 * self.give * self.scale.peaks if self.give and len(self.scale.peaks) else None

    def __call__(self, sums: Floats) -> Floats:
        """The merits, lowest best, of sums that are target × design × sum."""
        totals, count = self.terms.totals(sums), self.terms.objective_count
        points, rounding = self.scale(totals[..., :count]), max(self.rounding, self.give)
        gaps = (points - self.targets[:, None]) / rounding
        largest = gaps.max(axis=-1)
        distance = largest + np.log(np.exp(gaps - largest[..., None]).sum(axis=-1))
        merits = rounding * distance + AUGMENTATION * points.sum(axis=-1) + PENALTY * sums[..., 0]
        if totals.shape[-1] > count:
            excess = np.maximum(totals[..., count:] / self.scale.total_limits, 0)
            merits += (excess**2 / self.give if self.give else PENALTY * excess).sum(axis=-1)
        return np.where(np.isnan(merits), _UNDEFINED, merits)

    def merit(self, cell_terms: Floats) -> float:
        """Of one design, for the first target."""
        return float(self(self.terms.sums(cell_terms, units=self.scale.case_limits)[None, None])[0, 0])

    def tangent(self, point: Floats, prices: Floats, rounding: float) -> "Goals":
        """A goal for which this point is the best, if the front there trades the objectives at these prices."""
        return replace(self, targets=(point - rounding * np.log(prices + 1e-9))[None], rounding=rounding)


def _first_positive(*choices: Floats) -> Floats:
    return np.select([choice > 0 for choice in choices], choices, 1.0)
