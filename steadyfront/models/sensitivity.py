"""Sobol indices of a model, with the inputs independent and spread evenly over their measured ranges."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.stats import qmc, sobol_indices

from steadyfront.models.inputs import Inputs
from steadyfront.models.selection import OutputModel
from steadyfront.protocols.space import Floats

# An input with no more values than this takes only those.
_MOST_LEVELS = 12
_SAMPLE_RANGE = (6, 12)
_MONOTONIC = 0.8


class Effect(NamedTuple):
    first_order: float
    """The share of the output's variance that the input explains alone."""
    total: float
    """The share that it has a part in, with its interactions."""
    shape: Literal["rises", "falls", "varies"]


class Sensitivity:
    """Prepared once for a run's inputs, and then asked about any of its models."""

    def __init__(self, inputs: Inputs, predictions: int) -> None:
        """It makes about so many `predictions` of each model."""
        self._inputs = inputs
        space = inputs.space
        self._spans: dict[str, slice] = {}
        for name, variable in space.variables.items():
            span = space.spans[name]
            if variable.kind == "permutation":
                self._spans[name] = span
            else:
                varying = [
                    gene for gene in range(span.start, span.stop) if inputs.low[gene] < inputs.high[gene]
                ]
                self._spans |= {space.columns[gene]: slice(gene, gene + 1) for gene in varying}
        power = int(np.clip(np.log2(predictions / (len(self._spans) + 2)), *_SAMPLE_RANGE))
        units = qmc.Sobol(2 * space.length, rng=0).random_base2(power)
        self.sample, self._other = map(self._spread, np.hsplit(units, 2))

    def effects(self, model: OutputModel) -> dict[str, Effect]:
        """By input, the largest total effect first."""
        points = self._inputs.points(self.sample)
        base, other = model.relative_mean(points), model.relative_mean(self._inputs.points(self._other))
        mixed = []
        for span in self._spans.values():
            genes = self.sample.copy()
            genes[:, span] = self._other[:, span]
            moved = self._inputs.points(genes)
            is_ignored = np.array_equal(moved[:, model.columns], points[:, model.columns])
            mixed.append(base if is_ignored else model.relative_mean(moved))
        changes = np.array(mixed) - base
        # SciPy fails on a single input, so it gets one more, which changes nothing.
        values = {"f_A": base[None].copy(), "f_B": other[None], "f_AB": np.array([*mixed, base])[:, None]}
        found = sobol_indices(func=values, n=len(base))
        totals = np.clip(found.total_order[:-1], 0, 1)
        firsts = np.clip(found.first_order[:-1], 0, totals)
        effects = {
            name: Effect(float(first), float(total), self._shape(span, change))
            for (name, span), first, total, change in zip(
                self._spans.items(), firsts, totals, changes, strict=True
            )
        }
        return dict(sorted(effects.items(), key=lambda item: -item[1].total))

    def _spread(self, units: Floats) -> Floats:
        inputs = self._inputs
        genes = np.where(inputs.space.real, inputs.from_units(units), inputs.space.from_unit(units))
        for gene in np.flatnonzero(~inputs.space.permuted):
            levels = np.unique(inputs.measured[:, gene])
            if len(levels) <= _MOST_LEVELS or not inputs.space.real[gene]:
                genes[:, gene] = levels[(units[:, gene] * len(levels)).astype(np.intp)]
        return genes

    def _shape(self, span: slice, changes: Floats) -> Literal["rises", "falls", "varies"]:
        gene, space = span.start, self._inputs.space
        if not (space.real[gene] or space.ordinal[gene] or space.owners[gene].kind == "bool"):
            return "varies"
        steps = np.sign(self._other[:, gene] - self.sample[:, gene])
        trend = changes @ steps / (np.abs(changes).sum() or 1)
        return "rises" if trend > _MONOTONIC else "falls" if trend < -_MONOTONIC else "varies"
