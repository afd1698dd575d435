"""The terms that cells are expected to have, leaning to hope for objectives and to caution for limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING, Cells
from steadyfront.algorithms.auto_cases.terms import Terms
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.models.across_cases import CaseModels, Prediction

# The risk of failure that a cell may have, and by how much each unit of caution lowers that.
_BEARABLE_RISK, _RISK_STEP = 0.4, 0.08
# A limit on a total gets less caution than one on a case, since the cases' errors partly cancel.
_TOTAL_CAUTION = 0.5


class Rules:
    """How far cells are from keeping the study's rules."""

    def __init__(self, problem: CaseProblem) -> None:
        self.any, self._problem = bool(problem.rules), problem

    def __call__(self, cases: Ints, settings: Floats) -> Floats:
        if not self.any:
            return np.zeros(len(cases))
        cells = np.column_stack([cases, self.whole(self.canonical(cases, settings))])
        return np.array(
            [sum(self._problem.simulated.broken_rules(cell).values()) for cell in cells], dtype=float
        )

    def canonical(self, cases: Ints, settings: Floats) -> Floats:
        """The settings that would be simulated for these, as on the plane of an equality. Fractions stay."""
        simulations = np.column_stack([cases, whole := self.whole(settings)])
        canonical = self._problem.simulated.canonical_rows(simulations)[:, 1:]
        return np.where(canonical == whole, settings, canonical)

    def whole(self, settings: Floats) -> Floats:
        return np.where(self._problem.cases.space.real, settings, np.rint(settings))


@dataclass(frozen=True)
class Forecast:
    models: "CaseModels"
    terms: Terms
    cells: Cells
    rules: Rules
    costs: Floats
    """Case × term: how much worse a design gets as the term grows."""
    optimism: float = 0.0
    """By how many standard deviations the objectives are bettered."""
    caution: float = 0.0
    """By how many the limits are worsened."""

    def __call__(self, cases: Ints, settings: Floats) -> Floats:
        """What was simulated where that is known, and otherwise what the models say. Rules are left out."""
        settings = self.rules.canonical(cases, settings)
        rows = self.cells.rows(cases, settings)
        new = rows == MISSING
        found = np.empty((len(cases), self.terms.count))
        found[~new] = self.cells.terms[rows[~new]]
        if new.any():
            found[new] = self.smooth(cases[new], settings[new])
        return found

    def smooth(self, cases: Ints, settings: Floats) -> Floats:
        """What the models say. Whole numbers may be fractions here."""
        settings = self.rules.canonical(cases, settings)
        terms, prediction = self.terms, self.models.predict(cases, settings)
        settings = self.rules.whole(settings)
        outputs = prediction.means.shape[1]
        if not self.optimism and not self.caution:
            found = terms(cases, settings, prediction.values())
        else:
            # The median, and then each output in turn a standard deviation higher.
            probed = self._terms_at(cases, settings, prediction, np.eye(outputs + 1, outputs, -1)[:, None])
            changes = probed[1:] - probed[0]
            shifts = [
                -self.optimism * self._worst_way(changes, cases, ~terms.of_limit),
                _TOTAL_CAUTION * self.caution * self._worst_way(changes, cases, terms.of_limit),
            ]
            hoped, feared = self._terms_at(cases, settings, prediction, np.array(shifts))
            found = np.where(terms.of_limit, feared, hoped)
            limits = slice(terms.limits.start, -2)
            found[:, limits] = probed[0, :, limits] + self.caution * np.abs(changes[..., limits]).sum(axis=0)
        risks = prediction.risks - max(_BEARABLE_RISK - _RISK_STEP * self.caution, _RISK_STEP)
        found[:, -2] = np.maximum(found[:, -2], risks)
        return found

    def _terms_at(self, cases: Ints, settings: Floats, prediction: "Prediction", shifts: Floats) -> Floats:
        values, copies = prediction.values(shifts), len(shifts)
        values = values.reshape(copies * len(cases), -1)
        found = self.terms(np.tile(cases, copies), np.tile(settings, (copies, 1)), values)
        return found.reshape(copies, len(cases), -1)

    def _worst_way(self, changes: Floats, cases: Ints, counted: Mask) -> Floats:
        """Cell × output: the unit step, in standard deviations, that most raises the cost of these terms."""
        harms = np.einsum("oct,ct->co", changes, self.costs[cases] * counted)
        return np.asarray(harms / (np.linalg.norm(harms, axis=1, keepdims=True) + 1e-300))
