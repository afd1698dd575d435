"""Variables that most of the front has at a bound, where a wider range may give better designs."""

import math
from typing import NamedTuple

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.space import Ints, Mask
from steadyfront.protocols.variables import Variable

# Of a variable's range. A search comes near a bound more often than it lands on it.
_NEAR = 0.02
_WIDENING = 0.25
_MOST_LINES = 5


class CrowdedBound(NamedTuple):
    name: str
    key: str
    """Either "low" or "high"."""
    bound: float
    share: float
    """Of the front, averaged over those of the variable's values that are mostly there."""
    values: int
    """How many values of a list or map those are."""


def at_bounds(run: RunTables, rows: Ints) -> dict[str, Mask]:
    """Under "low" and "high", which genes of these designs are at that bound.

    One that has two values or fewer never is, and nor is one that `only_if` has switched off.
    """
    space, cases, genes = run.problem.space, run.problem.cases, run.designs.genes(rows)
    is_free = np.array([one.kind in ("real", "int") and one.levels not in (1, 2) for one in space.owners])
    if cases:
        used, places = np.unique(run.setting_rows[rows].ravel(), return_inverse=True)
        in_use = run.problem.simulated.in_use(run.settings.genes(used))[places, 1:]
        by_case = in_use.reshape(len(rows), *cases.gene_index.shape).astype(float)
        is_free = is_free & (cases.design_of(by_case) > 0)
    else:
        is_free = is_free & run.problem.in_use(genes)
    unit = space.to_unit(genes)
    return {
        "low": ((genes == space.low) | (unit <= _NEAR)) & is_free,
        "high": ((genes == space.high) | (unit >= 1 - _NEAR)) & is_free,
    }


def crowded_bounds(run: RunTables) -> list[CrowdedBound]:
    """The most crowded first, but bounds of 0 last: those seldom can be moved."""
    space, found = run.problem.space, []
    # A built-in problem's bounds are part of its definition, and a model ends where its data do.
    if not len(run.front_rows) or run.study.tables.problem or run.study.tables.evaluator.model:
        return []
    for key, is_there in at_bounds(run, run.front_rows).items():
        for name, variable in space.variables.items():
            shares = is_there[:, space.spans[name]].mean(axis=0)
            if len(crowded := shares[shares > 0.5]):
                found.append(
                    CrowdedBound(name, key, variable.bounds[key == "high"], crowded.mean(), len(crowded))
                )
    sizes = {name: variable.size or 1 for name, variable in space.variables.items()}
    return sorted(found, key=lambda one: (one.bound == 0, -one.share * one.values / sizes[one.name]))


def bounds_advice(run: RunTables) -> list[str]:
    """A heading, a line for each crowded bound, and what to do. Empty if there is none."""
    if not (crowded := crowded_bounds(run)):
        return []
    lines = [_describe(run, one) for one in crowded[:_MOST_LINES]]
    lines += [f"and {len(crowded) - _MOST_LINES} more"] * (len(crowded) > _MOST_LINES)
    first = crowded[0]
    wider = _widened(run.problem.space.variables[first.name], first.key)
    example = f" (say, {first.key} = {wider:.12g} for {first.name})" if first.bound else ""
    return [
        f"{'Most of the front' if len(run.front_rows) > 1 else 'The best design'} sits on a bound, "
        "so better designs may lie beyond it:",
        *lines,
        f"If the simulator holds there, widen the range in the study{example}.\n"
        "Then run again with --carry-over and more --evaluations, which keeps the results so far.",
    ]


def _describe(run: RunTables, one: CrowdedBound) -> str:
    bound = f"{one.key} = {one.bound:.12g} {run.study.unit_of(one.name)}".rstrip()
    size = run.problem.space.variables[one.name].size
    subject = f"{one.name}, in {one.values:,} of its {size:,} values," if size else one.name
    return f"{subject} is at {bound}" + f" in {one.share:.0%} of the designs" * (len(run.front_rows) > 1)


def _widened(variable: Variable, key: str) -> float:
    """A round number further out. It keeps the bound's sign, and the steps that have been simulated."""
    (low, high), outwards = variable.bounds, 1 if key == "high" else -1
    bound = high if key == "high" else low
    if variable.log:
        return float(bound * 10**outwards)
    reach = _WIDENING * (high - low)
    if bound * outwards < 0:
        reach = min(reach, abs(bound) / 2)
    grain = variable.step or (1 if variable.kind == "int" else 10 ** math.floor(math.log10(reach)))
    return float(bound + outwards * max(1, np.floor(reach / grain + 1e-9)) * grain)
