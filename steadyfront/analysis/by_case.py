"""A design of a run with cases, case by case; and what the cases lack while there is no front."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from steadyfront.analysis.binding import binding_limits
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.cases.table import describe_case
from steadyfront.protocols.space import Ints
from steadyfront.protocols.text import counted, one_line
from steadyfront.tables.table import Table

if TYPE_CHECKING:
    from steadyfront.analysis.maps.map import Map

_MOST_NAMED_CASES = 3


class DesignWithCases(dict[str, Any]):
    """A row of the front that also knows the simulations behind it."""

    def __init__(self, run: RunTables, row: Mapping[str, Any], approximate: bool = False) -> None:
        super().__init__(row)
        self._run, self._approximate = run, approximate
        self._row = int(np.searchsorted(run.designs.ids, row["id"]))

    @property
    def cases(self) -> Table:
        """Its rows of evaluations.csv, one for each case; with repeats, their means."""
        return self._run.cases_of(self._row)

    @cached_property
    def binding(self) -> dict[str, list[int]]:
        """The limits that it reaches, each with the cases in which it does."""
        limits = binding_limits(self._run, np.array([self._row]))
        return {limit.text: np.flatnonzero(limit.reached[0]).tolist() for limit in limits}

    @cached_property
    def maps(self) -> dict[str, "Map"]:
        """Its variables on their grids, as `pick --maps` writes them."""
        from steadyfront.analysis.maps.calibration import maps_of

        return maps_of(self._run.study, self._run.designs.table[self._row], self._approximate)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle is the row alone, not the whole run."""
        return dict, (dict(self),)


def what_is_missing(run: RunTables) -> str:
    """Why a run with cases has no feasible design. Empty if it has one, or has no cases or no results."""
    cases, settings = run.problem.cases, run.settings
    if not cases or len(run.front_rows) or not len(settings.ids):
        return ""
    case_of = settings.genes()[:, 0].astype(np.intp)
    lacking = np.arange(cases.count)
    sentences = []
    for is_good, lack in (
        (np.ones(len(case_of), dtype=bool), "no simulation yet"),
        (np.isfinite(settings.violations), "only failed simulations"),
        (settings.violations == 0, "no simulation that keeps the constraints"),
    ):
        has_one = np.isin(lacking, case_of[is_good])
        if not has_one.all():
            sentences.append(_these_have(run, lacking[~has_one], lack))
        lacking = lacking[has_one]
    if len(run.designs.ids):
        return " ".join(sentences) or _fault_of_nearest(run)
    if not sentences:
        sentences.append(
            "Every case has a simulation that keeps the constraints, but a whole design also needs the same "
            "shared values in all cases, and maps within their slopes."
        )
    return " ".join(["No design has been simulated in every case.", *sentences])


def _fault_of_nearest(run: RunTables) -> str:
    problem, row = run.problem, int(run.designs.violations.argmin())
    assert isinstance(problem, CaseProblem)
    simulations = run.setting_rows[row]
    if np.isinf(run.designs.violations[row]):
        reason = problem.totals.why_undefined(run.designs.genes()[row], run.settings.objectives[simulations])
        return f"In design {run.designs.ids[row]}, {reason.rstrip('.')}."
    if len(infeasible := np.flatnonzero(run.settings.violations[simulations])):
        return f"In the nearest, design {run.designs.ids[row]}, {_these_have(run, infeasible, 'a broken constraint')}"
    return ""


def _these_have(run: RunTables, lacking: Ints, lack: str) -> str:
    cases = run.problem.cases
    assert cases
    named = [
        f"{case} ({one_line(describe_case(cases.rows[case]), 60)})" for case in lacking[:_MOST_NAMED_CASES]
    ]
    more = f" and {len(lacking) - len(named):,} more" * (len(lacking) > len(named))
    verb = "has" if len(lacking) == 1 else "have"
    return f"{len(lacking):,} of {counted(cases.count, 'case')} {verb} {lack}: {', '.join(named)}{more}."
