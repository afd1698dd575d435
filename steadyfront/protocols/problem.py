"""The optimization problem: the design space, what to optimize and what must hold."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from steadyfront.protocols.canonical.form import CanonicalForm
from steadyfront.protocols.canonical.short_numbers import shortened_within
from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.cases.table import Cell
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.expressions.derived_outputs import DerivedOutputs
from steadyfront.protocols.expressions.formulas import Formulas, check_choices
from steadyfront.protocols.expressions.rules import Rule
from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.problem_tables import ProblemTables
from steadyfront.protocols.results import Result
from steadyfront.protocols.settings import validate
from steadyfront.protocols.space import Floats, Mask, Space
from steadyfront.protocols.variables import Variable, as_choices

_TRIAL_DESIGNS = 8


class Limit(NamedTuple):
    """An output keeps it if (output - value) / scale is 0 or less."""

    name: str
    value: float
    scale: float


class Problem:
    """Turns outputs in the user's units and signs into results for an algorithm."""

    cases: Cases | None = None
    case_columns: Mapping[str, Sequence[Cell]] = {}
    warnings: Sequence[str] = ()
    _used_by_totals: Mapping[str, str] = {}

    def __init__(self, tables: ProblemTables, declared: Mapping[str, Variable] | None = None) -> None:
        """`declared` are the study's variables, where those of `tables` are a simulation's."""
        self._set_goal(Space(tables.variables), tables)
        data: Any = tables.data
        self.formulas = Formulas(tables.formulas, [*self.variables, *self.case_columns], data)
        self.derived = DerivedOutputs(self.formulas, self.outputs, self._used_by_totals, tables.has_series)
        self._needs_short_numbers = tables.needs_short_numbers
        self._trials = list(map(self.inputs, self.space.sample(np.random.default_rng(0), _TRIAL_DESIGNS)))
        self._check_formulas()
        self.rules = {name: self._rule(f"rules.{name}", text) for name, text in tables.rules.items()}
        conditions = {
            name: self._rule(f"variables.{name}.only_if", variable.only_if)
            for name, variable in self.variables.items()
            if variable.only_if is not None
        }
        self._form = CanonicalForm(
            self.space, self.inputs, declared or tables.variables, conditions, self.rules
        )
        self.warnings = self._form.warnings

    @classmethod
    def of(cls, **tables: Mapping[str, Any]) -> "Problem":
        """A problem from `variables`, `objectives`, `constraints` and `rules` as a study file has them."""
        return cls(validate(ProblemTables, tables))

    @property
    def simulated(self) -> "Problem":
        """The problem of one simulation, which differs only where there are cases."""
        return self

    @property
    def variables(self) -> dict[str, Variable]:
        """As the simulator gets them."""
        return self.space.variables

    def inputs(self, genes: Floats) -> dict[str, Any]:
        """What the simulator gets."""
        return self.space.decode(genes)

    def genes_of(self, inputs: Mapping[str, Any]) -> Floats:
        """The inverse of `inputs`. Raises ValueError, saying why, for what is outside the problem."""
        return self.space.encode(inputs)

    def completed(self, genes: Floats, outcome: Outcome) -> Outcome:
        """The simulator's outcome with the formulas' values, or failed if one is undefined."""
        if outcome.outputs is None or not self.derived:
            return outcome
        return self.derived.completed(self.inputs(genes), outcome)

    def result(self, candidate: int, id: int, genes: Floats, outputs: Outputs | None) -> Result:
        """The result of a simulation that gave these checked outputs, or of a failed one."""
        if outputs is None:
            return Result(candidate, id, genes, None, math.inf)
        objectives = np.array([sign * outputs[name] for name, sign in self._signed])
        if not self.limits:
            return Result(candidate, id, genes, objectives, 0.0)
        excess = [(outputs[name] - limit) / scale for name, limit, scale in self.limits]
        violation = min(sum((amount for amount in excess if amount > 0), 0.0), sys.float_info.max)
        return Result(candidate, id, genes, objectives, violation, np.array(excess))

    def violations(self, outputs: Mapping[str, Floats]) -> Floats:
        """`Result.violation` for whole columns of outputs, in which NaN marks a failure."""
        total = np.where(np.isnan(outputs[self.outputs[0]]), np.inf, 0.0)
        with np.errstate(over="ignore"):
            for name, limit, scale in self.limits:
                total += np.fmax((outputs[name] - limit) / scale, 0)
        return total

    def canonical(self, genes: Floats) -> Floats:
        """The design that is simulated in place of a proposed one. Applying it twice changes nothing."""
        return self.canonical_rows(genes[None])[0] if self._form or self._needs_short_numbers else genes

    def canonical_rows(self, designs: Floats) -> Floats:
        """`canonical` for a design a row. With an equality rule, it is far quicker than one at a time."""
        if self._form:
            designs = self._form.of(designs)
        if self._needs_short_numbers and len(designs):
            low, high = self.space.low.tolist(), self.space.high.tolist()
            designs = np.array([list(map(shortened_within, genes, low, high)) for genes in designs.tolist()])
        return designs

    def in_use(self, simulations: Floats) -> Mask:
        """Which genes no `only_if` has switched off, for a simulation a row."""
        return self._form.in_use(simulations)

    def broken_rules(self, genes: Floats) -> dict[str, float]:
        """The rules that a design breaks, and by how much."""
        design = self.inputs(genes) if self.rules else {}
        return {name: amount for name, rule in self.rules.items() if (amount := rule.violation(design))}

    def _set_goal(self, space: Space, tables: ProblemTables) -> None:
        self.space = space
        self.is_noisy, self.is_predicted = tables.is_noisy, tables.is_predicted
        self.objectives = tables.objectives
        self.constraints = tables.constraints
        self.outputs = list({**tables.objectives, **tables.constraints})
        self._signed = [
            (name, 1.0 if sense == "minimize" else -1.0) for name, sense in self.objectives.items()
        ]
        self.signs: Floats = np.array([sign for _, sign in self._signed])
        # Dividing by the limit makes violations in different units comparable.
        self.limits = [
            Limit(name, limit, sign * (abs(limit) or 1.0))
            for name, constraint in self.constraints.items()
            for limit, sign in constraint.limits
        ]
        self.limit_count = len(self.limits)
        self._check_names(tables)

    def _check_names(self, tables: ProblemTables) -> None:
        columns = set(self.space.columns)
        if len(columns) < self.space.length:
            raise InputError("variables: one is named like an element of a list. Rename it.")
        for name in self.outputs:
            section = "objectives" if name in self.objectives else "constraints"
            if name in columns or name in self.space.variables:
                raise InputError(
                    f"{section}.{name}: a variable has this name. Return the value under another name"
                    f"{'' if section == 'objectives' else ', or limit the variable in [rules]'}."
                )
            if name in tables.data:
                raise InputError(
                    f"{section}.{name}: [data] has this name. Use the data in a formula instead."
                )

    def _check_formulas(self) -> None:
        choices = {name: variable.choices for name, variable in self.variables.items() if variable.choices}
        for name, expression in self.formulas.expressions.items():
            check_choices(f"formulas.{name}", expression, {**choices, **self.case_columns})
        for inputs in self._trials:
            self.formulas.try_on(inputs)

    def _rule(self, key: str, text: str) -> Rule:
        try:
            rule = Rule(text, self.variables | as_choices(self.case_columns), self.formulas)
            for inputs in self._trials:
                rule.try_on(inputs)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        return rule
