"""Rules on inputs: expressions that are checked before the simulator is paid for."""

import ast
import math
from collections.abc import Mapping
from typing import Any

from simpleeval import EvalWithCompoundTypes, InvalidExpression

from steadyfront.protocols.errors import suggest
from steadyfront.protocols.variables import Variable

FUNCTIONS: dict[str, Any] = {
    **{function.__name__: function for function in (abs, all, any, len, max, min, round, sum)},
    **{name: getattr(math, name) for name in ("ceil", "cos", "exp", "floor", "log", "log10", "sin", "sqrt")},
}
_CONSTANTS = {"pi": math.pi, "true": True, "false": False}
_LONGEST = 2000
# Lets 0.1 + 0.2 <= 0.3 hold, as its author means it to.
_ROUNDING = 1e-12
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq)


class Rule:
    """A condition on a design, which also measures how far a design is from keeping it."""

    def __init__(self, text: str, variables: Mapping[str, Variable]) -> None:
        """Raises ValueError, saying why, if `text` is no condition on these variables."""
        self.text = text
        self._evaluator = EvalWithCompoundTypes(functions=FUNCTIONS)
        if len(text) > _LONGEST:
            raise ValueError(f"is longer than {_LONGEST:,} characters. Split it into several rules.")
        try:
            self._tree = ast.parse(text.strip(), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(f'cannot read "{text}". Write a comparison such as "a + 2 * b <= 30".') from None
        nodes = list(ast.walk(self._tree))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        known = [*variables, *_CONSTANTS, *FUNCTIONS, *(n.id for n in names if isinstance(n.ctx, ast.Store))]
        choices = [
            choice for v in variables.values() for choice in v.choices or () if isinstance(choice, str)
        ]
        if name := next((node.id for node in names if node.id not in known), None):
            advice = f"Put a choice in quotes: {name!r}." if name in choices else suggest(name, variables)
            raise ValueError(f"{name} is not a variable. {advice}")
        if any(isinstance(node, ast.Attribute) for node in nodes):
            raise ValueError("a rule cannot use attributes or methods. Remove the dot.")
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value not in choices:
                raise ValueError(f"{node.value!r} is not one of the choices. {suggest(node.value, choices)}")
        if any(isinstance(node, ast.BitXor) for node in nodes):
            raise ValueError("^ is not a power. Write **.")

    def try_on(self, design: Mapping[str, Any]) -> None:
        """Raises ValueError if the rule is wrong whatever the values, as when it adds text to a number."""
        self._evaluator.names = {**_CONSTANTS, **design}
        try:
            verdict = self._value(self._tree)
        except (ArithmeticError, ValueError):
            return
        except (InvalidExpression, TypeError, LookupError, RecursionError) as error:
            raise ValueError(f'cannot work out "{self.text}": {error}.') from None
        if not isinstance(verdict, bool):
            raise ValueError(f'"{self.text}" is not true or false. Compare it, as in "{self.text} <= 1".')

    def violation(self, design: Mapping[str, Any]) -> float:
        """0 if the design keeps the rule. One for which it is undefined, such as 1/0, breaks it."""
        self._evaluator.names = {**_CONSTANTS, **design}
        return self._violation(self._tree)

    def _violation(self, node: ast.expr) -> float:
        if isinstance(node, ast.BoolOp):
            parts = [self._violation(part) for part in node.values]
            return sum(parts) if isinstance(node.op, ast.And) else min(parts)
        try:
            if isinstance(node, ast.Compare) and all(isinstance(op, _ORDERINGS) for op in node.ops):
                sides = [self._value(side) for side in (node.left, *node.comparators)]
                if all(isinstance(side, int | float) and math.isfinite(side) for side in sides):
                    return sum(map(_shortfall, sides, node.ops, sides[1:]))
            return 0.0 if self._value(node) else 1.0
        except (InvalidExpression, ArithmeticError, ValueError, TypeError, LookupError):
            return 1.0

    def _value(self, node: ast.expr) -> Any:
        return self._evaluator.eval(self.text, previously_parsed=node)


def _shortfall(left: float, operator: ast.cmpop, right: float) -> float:
    excess = right - left if isinstance(operator, ast.Gt | ast.GtE) else left - right
    if isinstance(operator, ast.Eq):
        excess = abs(excess)
    rounding = _ROUNDING * max(abs(left), abs(right))
    holds = excess < -rounding if isinstance(operator, ast.Lt | ast.Gt) else excess <= rounding
    return 0.0 if holds else float(max(excess, _ROUNDING))
