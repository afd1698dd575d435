"""Rules on inputs: expressions that are checked before the simulator is paid for."""

import ast
import math
from collections.abc import Iterable, Mapping
from typing import Any

from steadyfront.protocols.errors import Undefined, suggest
from steadyfront.protocols.expressions.expression import MISTAKES, Expression
from steadyfront.protocols.expressions.formulas import Formulas
from steadyfront.protocols.variables import Variable

# Lets 0.1 + 0.2 <= 0.3 hold, as its author means it to.
_ROUNDING = 1e-12
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq)


class Rule:
    """A condition on a design, which also measures how far a design is from keeping it."""

    def __init__(
        self, text: str, variables: Mapping[str, Variable], formulas: Formulas | None = None
    ) -> None:
        """Raises ValueError, saying why, if `text` is no condition on these variables and formulas."""
        self.text = text
        self.expression = expression = Expression(text, itemwise=False)
        self._formulas = formulas = Formulas({}, (), {}) if formulas is None else formulas
        self._input_names = set(variables)
        known = [*variables, *formulas.expressions, *formulas.data]
        choices = [
            choice for v in variables.values() for choice in v.choices or () if isinstance(choice, str)
        ]
        choices += [text for formula in formulas.expressions.values() for text in formula.texts()]
        for name in expression.names:
            if name in formulas and (outputs := formulas.outputs_behind(name)):
                raise ValueError(
                    f"the formula {name} needs the output {outputs[0]}, and a rule is checked before the "
                    "simulator runs. Limit it in [constraints] instead."
                )
            if name not in known and name.partition(".")[0] in known:
                raise ValueError("a rule cannot use attributes or methods. Remove the dot.")
            if name not in known:
                advice = f"Put a choice in quotes: {name!r}." if name in choices else suggest(name, known)
                raise ValueError(f"{name} is not a variable. {advice}")
        for constant in expression.texts():
            if constant not in choices:
                raise ValueError(f"{constant!r} is not one of the choices. {suggest(constant, choices)}")
        self.inputs = self.inputs_behind(expression.mentioned)
        """The variables and case columns on which it depends."""

    def inputs_behind(self, names: Iterable[str]) -> set[str]:
        behind = {used for name in names for used in self._formulas.depends_on.get(name, [name])}
        return behind & self._input_names

    def value_of(self, part: ast.expr, design: Mapping[str, Any]) -> Any:
        """Of a part of its tree, unchecked."""
        return self.expression.evaluate(self._formulas.with_inputs(design, self.expression.mentioned), part)

    def try_on(self, design: Mapping[str, Any]) -> None:
        """Raises ValueError if the rule is wrong whatever the values, as when it adds text to a number."""
        try:
            verdict = self.value_of(self.expression.tree, design)
        except (ArithmeticError, ValueError):
            return
        except MISTAKES as error:
            raise ValueError(f'cannot work out "{self.text}": {error}.') from None
        if not isinstance(verdict, bool):
            raise ValueError(f'"{self.text}" is not true or false. Compare it, as in "{self.text} <= 1".')

    def violation(self, design: Mapping[str, Any]) -> float:
        """0 if the design keeps the rule. One for which it is undefined, such as 1/0, breaks it."""
        try:
            values = self._formulas.with_inputs(design, self.expression.mentioned)
        except Undefined:
            return 1.0
        return self._violation(self.expression.tree, values)

    def _violation(self, node: ast.expr, values: Mapping[str, Any]) -> float:
        if isinstance(node, ast.BoolOp):
            parts = [self._violation(part, values) for part in node.values]
            return sum(parts) if isinstance(node.op, ast.And) else min(parts)
        try:
            if isinstance(node, ast.Compare) and all(isinstance(op, _ORDERINGS) for op in node.ops):
                sides = [self.expression.evaluate(values, side) for side in (node.left, *node.comparators)]
                if all(isinstance(side, int | float) and math.isfinite(side) for side in sides):
                    return sum(map(_shortfall, sides, node.ops, sides[1:]))
            return 0.0 if self.expression.evaluate(values, node) else 1.0
        except (ArithmeticError, ValueError, *MISTAKES):
            return 1.0


def _shortfall(left: float, operator: ast.cmpop, right: float) -> float:
    excess = right - left if isinstance(operator, ast.Gt | ast.GtE) else left - right
    if isinstance(operator, ast.Eq):
        excess = abs(excess)
    rounding = _ROUNDING * max(abs(left), abs(right))
    holds = excess < -rounding if isinstance(operator, ast.Lt | ast.Gt) else excess <= rounding
    return 0.0 if holds else float(max(excess, _ROUNDING))
