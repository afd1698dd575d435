"""The optimization problem: the design space, what to optimize and what must hold."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.outputs import Constraint, Outputs
from steadyfront.protocols.results import Result
from steadyfront.protocols.rules import Rule
from steadyfront.protocols.settings import Settings, validate
from steadyfront.protocols.short_numbers import shortened_within
from steadyfront.protocols.space import Floats, Space
from steadyfront.protocols.variables import MOST_GENES, Variable

Sense: TypeAlias = Literal["minimize", "maximize"]

LEADING_COLUMNS = ("id", "status", "feasible")
TRAILING_COLUMNS = ("worker", "seconds", "error")


@dataclass(frozen=True)
class ProblemTables(Settings):
    """The four tables of a study that state its problem."""

    variables: dict[str, Variable] = field(default_factory=dict)
    """The simulator's inputs."""
    objectives: dict[str, Sense] = field(default_factory=dict)
    """The outputs to optimize."""
    constraints: dict[str, Constraint] = field(default_factory=dict)
    """Limits on outputs."""
    rules: dict[str, str] = field(default_factory=dict)
    """Conditions on inputs, checked before the simulator runs."""

    def __post_init__(self) -> None:
        if not self.variables:
            raise KeyMistake("add at least one, such as x = { low = 0, high = 1 }.", "variables")
        if not self.objectives:
            raise KeyMistake('add at least one, such as cost = "minimize".', "objectives")
        if sum(variable.size or 1 for variable in self.variables.values()) > MOST_GENES:
            raise KeyMistake(f"a design may hold at most {MOST_GENES:,} values.", "variables")
        for section in ("variables", "objectives", "constraints"):
            for name in getattr(self, section):
                if name in LEADING_COLUMNS + TRAILING_COLUMNS:
                    raise KeyMistake("the result tables use this name. Choose another.", f"{section}.{name}")
                if not name.strip() or not name.isprintable():
                    raise KeyMistake(f"{name!r} is not a usable name. Choose a printable one.", section)

    @property
    def needs_short_numbers(self) -> bool:
        """Whether each value of a design must fit a field of a simulator's input file."""
        return False


class Problem:
    """Turns outputs in the user's units and signs into results for an algorithm."""

    def __init__(self, tables: ProblemTables) -> None:
        self.space = Space(tables.variables)
        self._needs_short_numbers = tables.needs_short_numbers
        self.objectives = tables.objectives
        self.constraints = tables.constraints
        self.outputs = list({**tables.objectives, **tables.constraints})
        self._signed = [
            (name, 1.0 if sense == "minimize" else -1.0) for name, sense in self.objectives.items()
        ]
        self.signs: Floats = np.array([sign for _, sign in self._signed])
        # Dividing by the limit makes violations in different units comparable.
        self._limits = [
            (name, limit, sign * (abs(limit) or 1.0))
            for name, constraint in self.constraints.items()
            for limit, sign in constraint.limits
        ]
        self.limit_count = len(self._limits)
        self._check_names()
        self.rules = {name: self._rule(name, text) for name, text in tables.rules.items()}

    @classmethod
    def of(cls, **tables: Mapping[str, Any]) -> "Problem":
        """A problem from `variables`, `objectives`, `constraints` and `rules` as a study file has them."""
        return cls(validate(ProblemTables, tables))

    def result(self, candidate: int, id: int, genes: Floats, outputs: Outputs | None) -> Result:
        """The result of a simulation that gave these checked outputs, or of a failed one."""
        if outputs is None:
            return Result(candidate, id, genes, None, math.inf)
        objectives = np.array([sign * outputs[name] for name, sign in self._signed])
        if not self._limits:
            return Result(candidate, id, genes, objectives, 0.0)
        excess = [(outputs[name] - limit) / scale for name, limit, scale in self._limits]
        violation = min(sum((amount for amount in excess if amount > 0), 0.0), sys.float_info.max)
        return Result(candidate, id, genes, objectives, violation, np.array(excess))

    def violations(self, outputs: Mapping[str, Floats]) -> Floats:
        """`Result.violation` for whole columns of outputs, in which NaN marks a failure."""
        total = np.where(np.isnan(outputs[self.outputs[0]]), np.inf, 0.0)
        with np.errstate(over="ignore"):
            for name, limit, scale in self._limits:
                total += np.fmax((outputs[name] - limit) / scale, 0)
        return total

    def canonical(self, genes: Floats) -> Floats:
        """The design that is simulated in place of a proposed one. Applying it twice changes nothing."""
        if self._needs_short_numbers:
            low, high = self.space.low.tolist(), self.space.high.tolist()
            genes = np.array(list(map(shortened_within, genes.tolist(), low, high)))
        return genes

    def broken_rules(self, genes: Floats) -> dict[str, float]:
        """The rules that a design breaks, and by how much."""
        design = self.space.decode(genes) if self.rules else {}
        return {name: amount for name, rule in self.rules.items() if (amount := rule.violation(design))}

    def _check_names(self) -> None:
        columns = set(self.space.columns)
        if len(columns) < self.space.length:
            raise InputError("variables: one is named like an element of a list. Rename it.")
        for name in self.outputs:
            if name in columns or name in self.space.variables:
                section = "objectives" if name in self.objectives else "constraints"
                raise InputError(
                    f"{section}.{name}: a variable has this name. Return the value under another name"
                    f"{'' if section == 'objectives' else ', or limit the variable in [rules]'}."
                )

    def _rule(self, name: str, text: str) -> Rule:
        try:
            rule = Rule(text, self.space.variables)
            for genes in self.space.sample(np.random.default_rng(0), 8):
                rule.try_on(self.space.decode(genes))
        except ValueError as error:
            raise InputError(f"rules.{name}: {error}") from None
        return rule
