"""The run's models: which inputs drive which output, how well they predict, and slices through the front."""

from typing import TYPE_CHECKING, Any

import numpy as np

from steadyfront.analysis.report.encoding import rounded, shortened
from steadyfront.analysis.report.slices import slices
from steadyfront.analysis.run_tables import RunTables
from steadyfront.models.run_models import RunModels
from steadyfront.protocols.errors import InputError

if TYPE_CHECKING:
    from steadyfront.models.sensitivity import Effect

# Each output takes a few tenths of a second.
MOST_OUTPUTS = 6
_FEWEST_RESULTS = 20
_MOST_GENES = 500
_MOST_INPUTS = 15
_SOBOL_PREDICTIONS = 4000
_LEAST_EFFECT = 0.005


def models(run: RunTables) -> dict[str, Any] | None:
    """Models of a model's predictions would only look better than it is."""
    problem = run.problem.simulated
    succeeded = run.stored.results.statuses.count("ok")
    if succeeded < _FEWEST_RESULTS or problem.space.length > _MOST_GENES or problem.is_predicted:
        return None
    try:
        fitted = RunModels(run.stored, is_quick=True)
    except InputError:
        return None
    names = [name for name in problem.outputs if len(np.unique(fitted.values[name])) > 1][:MOST_OUTPUTS]
    if not names:
        return None
    from steadyfront.models.sensitivity import Sensitivity

    sensitivity = Sensitivity(fitted.inputs, _SOBOL_PREDICTIONS)
    effects = {name: sensitivity.effects(fitted[name]) for name in names if fitted[name].explains_enough}
    inputs = _ranked(effects)
    return {
        "results": len(fitted[names[0]].rows),
        "outputs": [_output(run, fitted, name) for name in names],
        "inputs": [
            {"name": shortened(key), "effects": [_notable(effects.get(name, {}).get(key)) for name in names]}
            for key in inputs[:_MOST_INPUTS]
        ],
        "others": len(inputs[_MOST_INPUTS:]),
        "slices": slices(run, fitted, list(effects), inputs),
    }


def _output(run: RunTables, fitted: RunModels, name: str) -> dict[str, Any]:
    model = fitted[name]
    return {
        "name": shortened(name),
        "unit": run.study.unit_of(name),
        "model": model.name,
        "r2": max(model.r2, -99),
        "isRanked": model.explains_enough,
        "ids": fitted.ids[model.rows].tolist(),
        "measured": rounded(model.measured),
        "predicted": rounded(model.held_out),
    }


def _ranked(effects: "dict[str, dict[str, Effect]]") -> list[str]:
    keys = next(iter(effects.values()), {})
    return sorted(keys, key=lambda key: -sum(by_input[key].total for by_input in effects.values()))


def _notable(effect: "Effect | None") -> "Effect | None":
    return effect if effect and effect.total >= _LEAST_EFFECT else None
