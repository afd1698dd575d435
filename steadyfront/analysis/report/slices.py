"""The models along one input at a time, through designs of the front."""

from typing import Any

import numpy as np

from steadyfront.analysis.pick import pick
from steadyfront.analysis.report.encoding import rounded, shortened
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import evenly
from steadyfront.models.inputs import Inputs
from steadyfront.models.run_models import RunModels
from steadyfront.protocols.space import Floats

_MOST_DESIGNS = 30
_MOST_INPUTS = 6
_POINTS = 21


def slices(run: RunTables, fitted: RunModels, outputs: list[str], ranked: list[str]) -> dict[str, Any] | None:
    """Arrays go by design, then input, then point. With cases, a design's slices are those of its heaviest."""
    inputs, space = fitted.inputs, fitted.inputs.space
    genes = [space.columns.index(name) for name in ranked if name in space.columns][:_MOST_INPUTS]
    if not genes or not len(run.front_rows):
        return None
    knee = np.searchsorted(run.designs.ids, pick(run).designs[0]["id"])
    rows = np.union1d(evenly(run.front_rows, _MOST_DESIGNS), [knee])
    case = int(run.problem.cases.weights.argmax()) if run.problem.cases else None
    centres = inputs.of_simulations(
        run.settings.genes(rows if case is None else run.setting_rows[rows, case])
    )
    axes = [_axis(inputs, gene) for gene in genes]
    points = np.repeat(centres[:, None], sum(map(len, axes)), axis=1)
    points[:, np.arange(points.shape[1]), np.repeat(genes, list(map(len, axes)))] = np.concatenate(axes)
    points = points.reshape(-1, space.length)
    return {
        "ids": run.designs.ids[rows].tolist(),
        "case": case,
        "inputs": [_input(run, inputs, gene, axis, centres) for gene, axis in zip(genes, axes, strict=True)],
        "outputs": [_output(run, fitted, name, points, centres) for name in outputs],
        "isOutside": (fitted.support.extrapolation(points) > 1).astype(int).tolist(),
    }


def _axis(inputs: Inputs, gene: int) -> Floats:
    if not inputs.space.real[gene]:
        return np.unique(inputs.measured[:, gene])[:_POINTS]
    return inputs.from_units(np.linspace(np.zeros(inputs.space.length), 1, _POINTS))[:, gene]


def _input(run: RunTables, inputs: Inputs, gene: int, axis: Floats, centres: Floats) -> dict[str, Any]:
    name, variable = inputs.space.columns[gene], inputs.space.owners[gene]
    labels = None if inputs.space.real[gene] else [shortened(str(v)) for v in variable.values(axis.tolist())]
    return {
        "name": shortened(name),
        "unit": run.study.unit_of(name),
        "log": variable.log,
        "labels": labels,
        "values": rounded(axis),
        "own": rounded(centres[:, gene]),
    }


def _output(run: RunTables, fitted: RunModels, name: str, points: Floats, centres: Floats) -> dict[str, Any]:
    means, deviations = fitted.predict(name, np.vstack([points, centres]))
    constraint = run.problem.simulated.constraints.get(name)
    limits = [limit for limit, _ in constraint.limits] if constraint else []
    return {
        "name": shortened(name),
        "unit": run.study.unit_of(name),
        # A limit far away would flatten the curves.
        "limits": [limit for limit in limits if abs(limit - means.mean()) < 1.5 * np.ptp(means)],
        "means": rounded(means[: len(points)]),
        "deviations": rounded(deviations[: len(points)]),
        "own": rounded(means[len(points) :]),
    }
