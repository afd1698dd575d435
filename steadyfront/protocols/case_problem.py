"""A problem with cases, which has two levels: whole designs, and the simulations that they are made of."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.cases.table import Origin
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.problem_tables import CASE, RESERVED_WITH_CASES, ProblemTables
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Mask
from steadyfront.protocols.totals import Totals
from steadyfront.protocols.variables import Variable

MOST_ON_FRONT = 1000


class Assessment(NamedTuple):
    """Of whole designs, one a row. NaN marks what is undefined."""

    columns: dict[str, Floats]
    """In the user's units: the objectives, the totals, and each other constraint's worst value."""
    objectives: Floats
    """All minimised."""
    excess: Floats
    """Over each of the problem's `limits`: for one that holds in every case, in the worst case."""
    violations: Floats

    def result(self, row: int, candidate: int, id: int, genes: Floats) -> Result:
        if (violation := float(self.violations[row])) == np.inf:
            return Result(candidate, id, genes, None, violation)
        excess = self.excess[row] if self.excess.shape[1] else None
        return Result(candidate, id, genes, self.objectives[row], violation, excess)


class SimulationProblem(Problem):
    """One case at one setting. Its "objectives" are the unsigned values that a design needs of it."""

    def __init__(self, tables: ProblemTables, cases: Cases, totals: Totals) -> None:
        self._cases = cases
        self.case_columns = cases.columns
        self._used_by_totals = totals.users
        own = dataclasses.replace(
            tables,
            variables={CASE: Variable(type="int", low=0, high=cases.count - 1), **cases.space.variables},
            objectives=dict.fromkeys(totals.outputs, "minimize"),
            constraints={
                name: limit for name, limit in tables.constraints.items() if name not in tables.totals
            },
            cases=None,
            totals={},
        )
        super().__init__(own, tables.variables)

    @property
    def variables(self) -> dict[str, Variable]:
        return self._cases.space.variables

    def inputs(self, genes: Floats) -> dict[str, Any]:
        return {**self._cases.space.decode(genes[1:]), **self._cases.rows[int(genes[0])]}

    def genes_of(self, inputs: Mapping[str, Any]) -> Floats:
        return np.array([self._cases.find(inputs), *self._cases.space.encode(inputs)])


class CaseProblem(Problem):
    """Its space is that of whole designs, and its objectives are theirs."""

    cases: Cases

    def __init__(self, tables: ProblemTables, origin: Origin) -> None:
        assert tables.cases
        self.cases = cases = Cases(tables.cases, tables.variables, origin)
        _check_columns(tables, cases)
        self.totals = Totals(tables, cases)
        self._simulated = simulated = SimulationProblem(tables, cases, self.totals)
        if key := simulated.formulas.outputs.get(tables.cases.weight or ""):
            raise InputError(
                f"{key}: {tables.cases.weight} is the cases' weight, which no simulation has. Use it in [totals]."
            )
        self._set_goal(cases.design_space, tables)
        self.formulas, self.rules = simulated.formulas, simulated.rules
        self.warnings = [*cases.warnings, *simulated.warnings]

    @property
    def simulated(self) -> Problem:
        return self._simulated

    def assess(self, genes: Floats, values: Floats) -> Assessment:
        """`values[design, case]` holds the `totals.outputs` of that case's simulation."""
        columns = self.totals.work_out(genes, values)
        of_cases = dict(zip(self.totals.outputs, values.transpose(2, 0, 1), strict=True))
        excess = np.empty((len(genes), len(self.limits)))
        worst = {name: np.full(len(genes), -np.inf) for name in self.constraints if name not in columns}
        with np.errstate(over="ignore", invalid="ignore"):
            for place, (name, limit, scale) in enumerate(self.limits):
                if name in self.totals.expressions:
                    extreme = columns[name]
                else:
                    extreme = of_cases[name].max(axis=1) if scale > 0 else of_cases[name].min(axis=1)
                excess[:, place] = (extreme - limit) / scale
                if name in worst:
                    beyond = np.sign(scale) * (extreme - limit)
                    columns[name] = np.where(beyond > worst[name], extreme, columns.get(name, np.nan))
                    worst[name] = np.maximum(beyond, worst[name])
            violations = np.minimum(np.maximum(excess, 0).sum(axis=1), np.finfo(float).max)
        objectives = np.column_stack([columns[name] for name in self.objectives]) * self.signs
        is_undefined = np.isnan(violations) | np.isnan(objectives).any(axis=1)
        objectives[is_undefined] = np.nan
        return Assessment(columns, objectives, excess, np.where(is_undefined, np.inf, violations))

    def simulations_of(self, genes: Floats) -> Floats:
        """The simulations of a proposed design, after its maps have been brought within their slopes."""
        return self._simulated.canonical_rows(self.cases.simulations_of(self.cases.slopes.repair(genes)))

    def designs_of(self, simulations: Floats) -> tuple[Floats, Mask]:
        """The genes that `simulations[design, case]` make, and whether they do make one design."""
        cases, settings = self.cases, simulations[..., 1:]
        genes = cases.design_of(settings)
        is_whole = (simulations[..., 0] == np.arange(cases.count)).all(axis=1)
        is_whole &= (genes[:, cases.gene_index] == settings).all(axis=(1, 2))
        return genes, is_whole & cases.slopes.hold(genes)

    def canonical(self, genes: Floats) -> Floats:
        return self.designs_of(self.simulations_of(genes)[None])[0][0]  # type: ignore[no-any-return]

    def canonical_rows(self, designs: Floats) -> Floats:
        return np.reshape([self.canonical(genes) for genes in designs], designs.shape)

    def broken_rules(self, genes: Floats) -> dict[str, float]:
        broken: dict[str, float] = {}
        for simulation in self.cases.simulations_of(genes) if self.rules else ():
            for name, amount in self._simulated.broken_rules(simulation).items():
                broken[name] = broken.get(name, 0.0) + amount
        return broken


def _check_columns(tables: ProblemTables, cases: Cases) -> None:
    for name in cases.columns:
        sections = ("variables", "objectives", "constraints", "data", "formulas", "totals")
        users = [f"[{section}] has" for section in sections if name in getattr(tables, section)]
        if users := users or (["the result tables use"] if name in RESERVED_WITH_CASES else []):
            raise InputError(f"{cases.origin.source}: column {name}: {users[0]} this name too. Rename one.")
        if not name.strip() or not name.isprintable():
            raise InputError(f"{cases.origin.source}: {name!r} is not a usable name for a column.")
