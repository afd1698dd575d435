"""What a reader of a run's designs must know of their numbers, where those are not plain results."""

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.outputs import CONFIDENCE
from steadyfront.protocols.space import Ints
from steadyfront.protocols.text import counted

_MOST_NAMED = 5


def caveats(run: RunTables, rows: Ints) -> list[str]:
    """For these rows of `run.designs`."""
    return list(filter(None, [_predictions(run), _estimates(run), _suspects(run), _few_repeats(run, rows)]))


def _predictions(run: RunTables) -> str:
    if (source := run.study.tables.evaluator.model) is None:
        return ""
    return (
        f"The outputs are predictions by the models of {source}, not measurements. Confirm the chosen design."
    )


def _estimates(run: RunTables) -> str:
    if not run.estimates or not len(run.evaluations):
        return ""
    text = "The designs' values are estimates from noisy measurements, each with its standard deviation."
    if run.problem.constraints:
        text += f" A constraint counts as kept only with {CONFIDENCE:.0%} confidence."
    if noise := [f"{name} ± {noise:.2g}" for name, noise in run.estimates.noise.items()]:
        text += f" The noise of one measurement: {_listed(noise)}."
    return text


def _suspects(run: RunTables) -> str:
    if not run.estimates or not run.estimates.suspects:
        return ""
    suspects = [f"{suspect.output} of evaluation {suspect.id}" for suspect in run.estimates.suspects]
    return f"Far from what the other measurements predict, and so given little weight: {_listed(suspects)}."


def _few_repeats(run: RunTables, rows: Ints) -> str:
    """The repeats that succeed may be the lucky ones, and a design that often fails is a poor choice."""
    if not (run.has_repeats or run.estimates) or not len(rows):
        return ""
    good, tried = run.repeat_counts
    settings = run.setting_rows[rows] if run.problem.cases else rows[:, None]
    worst = np.take_along_axis(settings, (good / tried)[settings].argmin(axis=1, keepdims=True), axis=1)[:, 0]
    where = " in one case" * bool(run.problem.cases)
    few = [
        f"design {id} ({good[setting]} of {counted(int(tried[setting]), 'repeat')}{where})"
        for id, setting in zip(run.designs.ids[rows].tolist(), worst.tolist(), strict=True)
        if 2 * good[setting] <= tried[setting]
    ]
    return f"Few repeats succeeded for {_listed(few)}." if few else ""


def _listed(items: list[str]) -> str:
    rest = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
