"""The settings of a noisy run: its measurements pooled by their inputs, and estimates in place of their values."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from steadyfront.models.inputs import Inputs
from steadyfront.models.threads import one_thread
from steadyfront.protocols.case_problem import Assessment, CaseProblem
from steadyfront.protocols.outputs import MARGIN
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Ints

if TYPE_CHECKING:
    from steadyfront.models.estimates import Tuning

_FEWEST_TO_MODEL = 8


class Suspect(NamedTuple):
    """A measurement that is far from what all the others predict for it."""

    id: int
    output: str
    measured: float
    expected: float


class Replicates(NamedTuple):
    """A setting is a distinct set of inputs. They are in the order of their first simulations."""

    setting_of: Ints
    """For each simulation."""
    groups: list[list[int]]
    """For each setting, the rows of its simulations."""


def replicates(genes: Floats) -> Replicates:
    _, firsts, inverse = np.unique(genes, axis=0, return_index=True, return_inverse=True)
    found = Replicates(np.argsort(np.argsort(firsts))[inverse], [[] for _ in firsts])
    for row, setting in enumerate(found.setting_of.tolist()):
        found.groups[setting].append(row)
    return found


class EstimatedSettings:
    """`means` and `deviations` have the problem's outputs by setting, with NaN where there is no estimate."""

    def __init__(
        self,
        problem: Problem,
        ids: Ints,
        genes: Floats,
        values: Mapping[str, Floats],
        replicates: Replicates,
        tuned: Mapping[str, "Tuning"] | None = None,
    ) -> None:
        """`values` are NaN for a simulation that failed. Outputs that are not `tuned` already are tuned here."""
        self._problem, self._ids = problem, ids
        self.tuned = dict(tuned or {})
        self._setting_of, self._groups = replicates
        self.means = {name: np.full(len(self._groups), np.nan) for name in problem.outputs}
        self.deviations = {name: np.full(len(self._groups), np.nan) for name in problem.outputs}
        self.noise: dict[str, float] = {}
        """The standard deviation of one measurement, for the outputs of which it is known."""
        self.suspects: list[Suspect] = []
        if len(rows := np.flatnonzero(~np.isnan(values[problem.outputs[0]]))):
            self._estimate(rows, genes[rows], {name: values[name][rows] for name in problem.outputs})

    def ids_behind(self, settings: list[int]) -> list[int]:
        return [int(self._ids[row]) for setting in settings for row in self._groups[setting]]

    def first_ids(self, ids: Ints) -> Ints:
        """Each id as that of its setting's first simulation. One that has no result stays as it is."""
        firsts = self._ids[[self._groups[setting][0] for setting in self._setting_of]]
        rows = np.minimum(np.searchsorted(self._ids, ids), len(self._ids) - 1)
        return np.where(self._ids[rows] == ids, firsts[rows], ids)

    def violations(self) -> Floats:
        """A limit is kept only with a margin."""
        total = np.where(np.isnan(self.means[self._problem.outputs[0]]), np.inf, 0.0)
        for name, limit, scale in self._problem.limits:
            total += _violation((self.means[name] - limit) / scale, self.deviations[name] / abs(scale))
        return total

    def assess(self, problem: CaseProblem, genes: Floats, rows: Ints) -> tuple[Assessment, dict[str, Floats]]:
        """Whole designs made of these settings, and the standard deviation of each of their columns.

        Estimates of neighbouring cases err alike, so their errors are taken to add up rather than to cancel.
        """
        means, deviations = (
            np.column_stack(list(part.values()))[rows] for part in (self.means, self.deviations)
        )
        plain = problem.assess(genes, means)
        variances = {name: np.zeros(len(genes)) for name in plain.columns}
        # A total such as a difference between cases suffers from errors that alternate instead.
        patterns = (np.ones(problem.cases.count), np.resize([1.0, -1.0], problem.cases.count))
        for output in range(means.shape[2]):
            shifts = [means.copy(), means.copy()]
            for shifted, signs in zip(shifts, patterns, strict=True):
                shifted[..., output] += signs * deviations[..., output]
            alike, alternating = (problem.assess(genes, shifted).columns for shifted in shifts)
            for name, column in plain.columns.items():
                variances[name] += np.fmax((alike[name] - column) ** 2, (alternating[name] - column) ** 2)
        spreads = {name: np.sqrt(variance) for name, variance in variances.items()}
        violations = self.violations()[rows].sum(axis=1)
        for place, (name, _, scale) in enumerate(problem.limits):
            if name in problem.totals.expressions:
                violations += _violation(plain.excess[:, place], spreads[name] / abs(scale))
        return plain._replace(violations=np.where(np.isinf(plain.violations), np.inf, violations)), spreads

    def _estimate(self, rows: Ints, genes: Floats, values: Mapping[str, Floats]) -> None:
        from steadyfront.models.estimates import Measurements, estimate

        settings, firsts, owners = np.unique(self._setting_of[rows], return_index=True, return_inverse=True)
        inputs, formulas = Inputs(self._problem, genes[firsts]), self._problem.formulas
        where = Measurements(inputs.points(inputs.measured), inputs.groups, inputs.numeric, owners)
        for name, measured in values.items():
            if name in formulas and not formulas.outputs_behind(name):
                means, deviations = measured[firsts], np.zeros(len(firsts))
            elif len(settings) < _FEWEST_TO_MODEL:
                means, deviations = _plain_means(measured, owners)
            else:
                with one_thread():
                    found = estimate(where, measured, self.tuned.get(name), 40 * (name not in self.tuned))
                self.tuned[name] = found.tuning
                means, deviations, self.noise[name] = found.means, found.deviations, found.noise
                self.suspects += [
                    Suspect(int(self._ids[rows[row]]), name, float(measured[row]), float(found.expected[row]))
                    for row in np.flatnonzero(found.suspects)
                ]
            self.means[name][settings], self.deviations[name][settings] = means, deviations
        self.suspects.sort()


def _plain_means(values: Floats, owners: Ints) -> tuple[Floats, Floats]:
    """Without replicates to show the noise, all the differences between results may be noise."""
    counts = np.bincount(owners)
    means = np.bincount(owners, values) / counts
    if (freedom := len(values) - len(counts)) >= 2:
        variance = ((values - means[owners]) ** 2).sum() / freedom
    else:
        variance = values.var(ddof=1) if len(values) > 1 else np.nan
    return means, np.sqrt(variance / counts)


def _violation(excess: Floats, deviations: Floats) -> Floats:
    """Without a deviation there is no confidence."""
    return np.where(np.isnan(deviations), np.fmax(excess, 1e-9), np.fmax(excess + MARGIN * deviations, 0))
