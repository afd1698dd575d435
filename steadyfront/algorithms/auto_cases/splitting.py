"""Splits totals into sums and maxima over the cases, and the arithmetic that is done on those.

`3600 * mean(nox) / mean(power)` becomes `3600 * _0 / _1`, with two terms that each case works out alone.
"""

import ast
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["mean", "sum", "max"]

_ITEMWISE_FUNCTIONS = {"abs", "ceil", "cos", "exp", "floor", "log", "log10", "sin", "sqrt"}
_ITEMWISE_NODES = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Constant)
_CONSTANTS = {"pi", "true", "false"}


class Term(NamedTuple):
    kind: Kind
    text: str
    of_limit: bool
    """Limits have terms of their own, because their forecasts lean the other way."""


class Inseparable(Exception):
    """A total relates cases to each other, as `first(x)` and `max(x - mean(x))` do."""


class Splitter:
    def __init__(self, totals: Mapping[str, ast.expr], case_names: Collection[str]) -> None:
        """`case_names` are those that have one number or text in each case."""
        self._totals, self._case_names = totals, case_names
        self.terms: list[Term] = []

    def split(self, name: str, of_limit: bool) -> str | None:
        """A total or an output's mean, in terms of `_0`, `_1` and so on. None if it is inseparable."""
        known, self._of_limit = len(self.terms), of_limit
        if name not in self._totals:
            return self._term("mean", name)
        try:
            return self._outer(ast.Name(name))
        except Inseparable:
            del self.terms[known:]
            return None

    def _outer(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name) if name in self._totals:
                return self._outer(self._totals[name])
            case ast.Name(name) if name in _CONSTANTS and name not in self._case_names:
                return name
            case ast.Constant():
                return ast.unparse(node)
            case ast.UnaryOp(operator, operand):
                return f"({ast.unparse(ast.UnaryOp(operator, self._nested(operand)))})"
            case ast.BinOp(left, operator, right):
                return f"({ast.unparse(ast.BinOp(self._nested(left), operator, self._nested(right)))})"
            case ast.Call(ast.Name(function), [argument], []) if function not in _ITEMWISE_FUNCTIONS:
                return self._aggregate(function, argument)
            case ast.Call(ast.Name(function), arguments, []) if _is_itemwise_call(function, arguments):
                return f"{function}({', '.join(map(self._outer, arguments))})"
        raise Inseparable

    def _nested(self, node: ast.expr) -> ast.expr:
        return ast.parse(self._outer(node), mode="eval").body

    def _aggregate(self, function: str, argument: ast.expr) -> str:
        if not self._is_itemwise(argument):
            raise Inseparable
        text = argument.id if isinstance(argument, ast.Name) else f"({ast.unparse(argument)})"
        match function:
            case "mean" | "sum" | "max":
                return self._term(function, text)
            case "min":
                return f"(-{self._term('max', f'-{text}')})"
            case "rms":
                return f"sqrt({self._term('mean', f'{text} ** 2')})"
            case "std":
                return f"sqrt(abs({self._term('mean', f'{text} ** 2')} - {self._term('mean', text)} ** 2))"
        raise Inseparable

    def _is_itemwise(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(name):
                return name in self._case_names or name in _CONSTANTS
            case ast.Call(ast.Name(function), arguments, []):
                return _is_itemwise_call(function, arguments) and all(map(self._is_itemwise, arguments))
        operands = (child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr))
        return isinstance(node, _ITEMWISE_NODES) and all(map(self._is_itemwise, operands))

    def _term(self, kind: Kind, text: str) -> str:
        term = Term(kind, text, self._of_limit)
        if term not in self.terms:
            self.terms.append(term)
        return f"_{self.terms.index(term)}"


def _is_itemwise_call(function: str, arguments: list[ast.expr]) -> bool:
    return function in _ITEMWISE_FUNCTIONS or (function in ("max", "min") and len(arguments) > 1)
