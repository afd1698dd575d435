"""Why simulations failed, and where in the design space."""

import re
from typing import Any

import numpy as np

from steadyfront.analysis.report.encoding import shortened
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import evenly
from steadyfront.protocols.problem_tables import CASE
from steadyfront.protocols.space import Floats, Ints, Mask, Space
from steadyfront.protocols.variables import Variable

_MOST_REASONS = 8
_MOST_IDS = 5
_MOST_VARIABLES = 6
_FEWEST_ROWS, _MOST_ROWS, _MOST_CELLS = 12, 4000, 600_000
_FALSE_ALARMS = 0.1
_LEAST_SHARE = 0.03
_BINS = 10
_MOST_CHOICES = 20
# A line number or an exit status tells one cause from another, while a temperature does not.
_MEASUREMENT = re.compile(r"\b((?:line|status|signal) \d+)|-?\d[\d.]*(?:e[+-]?\d+)?")


def failures(run: RunTables) -> dict[str, Any] | None:
    simulations, space = run.simulations, run.problem.simulated.space
    if cases := run.problem.cases:
        # The cases' numbers are in no meaningful order.
        space = Space({**space.variables, CASE: Variable(choices=tuple(range(cases.count)))})
    has_failed = np.isnan(simulations.objectives[:, 0])
    if not has_failed.any():
        return None
    # Half the sample is for failures, or rare ones would be missed.
    half = min(_MOST_ROWS, max(200, _MOST_CELLS // space.length)) // 2
    rows = np.concatenate([evenly(np.flatnonzero(mask), half) for mask in (has_failed, ~has_failed)])
    genes = _telling_genes(space.to_unit(simulations.genes(rows)), has_failed[rows])
    values = {gene: run.stored.genes[run.stored.design_rows, gene] for gene in genes}
    failed_in_stored_order = np.array(run.stored.results.statuses) != "ok"
    return {
        "count": int(has_failed.sum()),
        "total": len(has_failed),
        "reasons": _reasons(run, np.flatnonzero(has_failed)),
        "variables": [_rates(space, gene, values[gene], failed_in_stored_order) for gene in genes],
    }


def _telling_genes(units: Floats, has_failed: Mask) -> list[int]:
    """Those by which a decision tree tells failures from successes better than chance would, the best first."""
    if len(units) < _FEWEST_ROWS or has_failed.all():
        return []
    from sklearn.tree import DecisionTreeClassifier

    # By chance, the best of so many splits gains about their logarithm in bits.
    least_gain = np.log2(units.shape[1] * np.sqrt(len(units)) / _FALSE_ALARMS) / len(units)
    tree = DecisionTreeClassifier(
        criterion="entropy", max_leaf_nodes=24, min_impurity_decrease=least_gain, random_state=0
    )
    shares = tree.fit(units, has_failed).feature_importances_
    return [int(gene) for gene in np.argsort(-shares)[:_MOST_VARIABLES] if shares[gene] > _LEAST_SHARE]


def _reasons(run: RunTables, rows: Ints) -> list[dict[str, Any]]:
    """The commonest errors, taking those that differ only in their numbers for one."""
    failed = run.evaluations[rows]
    errors = failed["error"]
    patterns = {error: _MEASUREMENT.sub(r"#\1", error[:300]) for error in set(errors)}
    groups: dict[str, list[int]] = {}
    for index, error in enumerate(errors):
        groups.setdefault(patterns[error], []).append(index)
    return [
        {
            "count": len(group),
            "example": shortened(errors[group[0]]) or "(no reason given)",
            "ids": failed[np.array(group[:_MOST_IDS])]["id"],
        }
        for group in sorted(groups.values(), key=len, reverse=True)[:_MOST_REASONS]
    ]


def _rates(space: Space, gene: int, genes: Floats, has_failed: Mask) -> dict[str, Any]:
    """How many simulations ran, and how many failed, in each stretch of one variable."""
    variable = space.owners[gene]
    if space.nominal[gene] or 0 < variable.levels <= _BINS:
        bins, count = genes.astype(np.intp), variable.levels
        labels = list(map(_label, variable.values(list(map(float, range(count))))))
    else:
        edges = (np.geomspace if variable.log else np.linspace)(space.low[gene], space.high[gene], _BINS + 1)
        edges = np.ceil(edges) if variable.levels else edges
        bins, count = np.searchsorted(edges[1:-1], genes, side="right"), _BINS
        labels = list(map(_label, variable.values(edges.tolist())))
    totals, failed = np.bincount(bins, minlength=count), np.bincount(bins[has_failed], minlength=count)
    kept = np.sort(np.argsort(-failed, kind="stable")[:_MOST_CHOICES])
    return {
        "name": space.columns[gene],
        "hasEdges": len(labels) > count,
        "labels": labels if len(labels) > count else [labels[index] for index in kept],
        "totals": totals[kept].tolist(),
        "failed": failed[kept].tolist(),
    }


def _label(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value).lower() if isinstance(value, bool) else shortened(str(value))
