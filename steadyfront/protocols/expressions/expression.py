"""The one expression language: of rules, formulas, totals, placeholders and the limits of `pick`.

Plain values are worked out as Python would. Lists and arrays go to `list_math`, which is imported on first
use so that a slot starts without NumPy.
"""

import ast
import functools
import math
import operator
import threading
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any

from simpleeval import DEFAULT_OPERATORS, EvalWithCompoundTypes, InvalidExpression

from steadyfront.protocols.errors import Undefined, suggest
from steadyfront.protocols.text import counted

CONSTANTS = {"pi": math.pi, "true": True, "false": False}
MISTAKES = (InvalidExpression, TypeError, LookupError, RecursionError)
"""What an expression raises when it is wrong whatever the values, as when it adds text to a number."""

_LONGEST = 2000
_MOST_LOOP_TURNS = 1_000_000
_LARGEST_WHOLE_POWER_BITS = 100_000
_PLAIN = frozenset((int, float, bool, str, list, tuple, set, dict, type(None)))
_PLAIN_FUNCTIONS: dict[str, Any] = {
    **{function.__name__: function for function in (abs, all, any, len, max, min, round, sum)},
    **{name: getattr(math, name) for name in ("ceil", "cos", "exp", "floor", "log", "log10", "sin", "sqrt")},
}
FUNCTIONS = (*_PLAIN_FUNCTIONS, "mean", "rms", "std", "first", "last", "interp", "integral")
_ARGUMENTS = {"max": (1, math.inf), "min": (1, math.inf), "interp": (3, 3), "integral": (2, 2)}
_ARGUMENTS |= dict.fromkeys(("log", "round", "sum"), (1, 2))
_USAGE = {"interp": " Write interp(at, x, y).", "integral": " Write integral(x, y)."}
# Python's containers, which only a rule has a use for.
_CONTAINERS = ("list", "tuple", "set", "dict")


class Expression:
    """A parsed expression. Unless `itemwise`, lists behave as in Python, where + joins them."""

    def __init__(self, text: str, itemwise: bool = True) -> None:
        """Raises ValueError, saying why, if `text` is no expression."""
        self.text = text
        self._itemwise = itemwise
        if len(text) > _LONGEST:
            raise ValueError(f"is longer than {_LONGEST:,} characters. Split it into several.")
        try:
            self.tree: ast.expr = _DottedNames().visit(ast.parse(text.strip(), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            example = (
                'an expression such as "a + 2 * b"' if itemwise else 'a comparison such as "a + 2 * b <= 30"'
            )
            raise ValueError(f'cannot read "{text}". Write {example}.') from None
        self.mentioned = list(dict.fromkeys(free_names(self.tree)))
        self.names = [name for name in self.mentioned if name not in CONSTANTS]
        """The values that it needs, in order of appearance. A name may have dots, such as job.id."""
        self._check_nodes()

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """A plain value, whose numbers are all finite. Raises `Undefined`, saying why, if there is none."""
        try:
            value = self.evaluate(values)
            if type(value) not in _PLAIN and not isinstance(value, complex):
                value = _list_math().plain(value)
            if isinstance(value, complex) or (isinstance(value, int | float) and not math.isfinite(value)):
                raise Undefined("it is not a finite real number")
            return value
        except Undefined:
            raise
        except OverflowError:
            raise Undefined("a number in it is too large") from None
        except (ArithmeticError, ValueError, *MISTAKES) as error:
            raise Undefined(reason_for(error)) from None

    def evaluate(self, values: Mapping[str, Any], part: ast.expr | None = None) -> Any:
        """The whole or a part of the tree, unchecked. An array stands for many numbers, NaN for undefined."""
        evaluator = _evaluators.itemwise if self._itemwise else _evaluators.plain
        return evaluator.work_out(self.text, part or self.tree, values)

    def texts(self) -> list[str]:
        constants = (node.value for node in ast.walk(self.tree) if isinstance(node, ast.Constant))
        return [value for value in constants if isinstance(value, str)]

    def _check_nodes(self) -> None:
        functions = FUNCTIONS if self._itemwise else FUNCTIONS + _CONTAINERS
        for node in ast.walk(self.tree):
            if isinstance(node, ast.BitXor):
                raise ValueError("^ is not a power. Write **.")
            called = node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else ""
            if isinstance(node, ast.Attribute) or "." in called:
                raise ValueError("an expression cannot use attributes or methods. Remove the dot.")
            if called and called not in functions:
                raise ValueError(f"{called} is not a variable or a function. {suggest(called, FUNCTIONS)}")
            if isinstance(node, ast.Call) and called in FUNCTIONS:
                least, most = _ARGUMENTS.get(called, (1, 1))
                if not (least <= len(node.args) <= most or node.keywords):
                    given = counted(len(node.args), "value")
                    raise ValueError(f"{called} cannot take {given}.{_USAGE.get(called, '')}")


class _DottedNames(ast.NodeTransformer):
    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        owner = self.visit(node.value)
        return ast.Name(f"{owner.id}.{node.attr}", ast.Load()) if isinstance(owner, ast.Name) else node


def free_names(node: ast.AST, bound: frozenset[str] = frozenset()) -> Iterator[str]:
    if isinstance(node, ast.Name):
        yield from [node.id] if node.id not in bound else []
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        # In max(x, key=abs), abs is a function too.
        keys = [word for word in node.keywords if word.arg == "key" and isinstance(word.value, ast.Name)]
        children = [child for child in children if child is not node.func and child not in keys]
    for loop in getattr(node, "generators", ()):
        yield from free_names(loop.iter, bound)
        bound |= {target.id for target in ast.walk(loop.target) if isinstance(target, ast.Name)}
    for child in children:
        for part in child.ifs if isinstance(child, ast.comprehension) else [child]:
            yield from free_names(part, bound)


def reason_for(error: Exception) -> str:
    if isinstance(error, ZeroDivisionError):
        return "it divides by zero"
    if "not iterable" in str(error) or "has no len" in str(error):
        return "a function that needs a list gets one value"
    if "domain" in str(error) or "expected a " in str(error):
        return "a function gets a number outside its domain, as in sqrt(-1) or log(0)"
    return str(error).rstrip(".")


@functools.cache
def _list_math() -> ModuleType:
    from steadyfront.protocols.expressions import list_math

    return list_math


def _either(plain: Callable[..., Any] | None, name: str) -> Callable[..., Any]:
    """`plain` for plain values, and else the function of that name for lists."""

    def apply(*values: Any, **options: Any) -> Any:
        if plain and _PLAIN.issuperset(map(type, values)):
            return plain(*values, **options)
        return _list_math().apply(name, *values, **options)

    return apply


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int):
        is_small = base.bit_length() * exponent <= _LARGEST_WHOLE_POWER_BITS
        return base**exponent if is_small else float(base) ** exponent
    return base**exponent


class _Evaluator(EvalWithCompoundTypes):  # type: ignore[misc]
    def __init__(self, itemwise: bool) -> None:
        operators = {**DEFAULT_OPERATORS, ast.Pow: _power}
        super().__init__(
            operators={kind: _either(plain, kind.__name__) for kind, plain in operators.items()},
            functions={name: _either(_PLAIN_FUNCTIONS.get(name), name) for name in FUNCTIONS},
        )
        self._turns = 0
        self._index = _either(operator.getitem, "Subscript")
        if itemwise:
            self.nodes |= {ast.Name: self._name, ast.Subscript: self._item, ast.IfExp: self._choice}
            self.nodes |= {ast.Compare: self._comparison, ast.BoolOp: self._logic}
            self.nodes |= dict.fromkeys((ast.List, ast.Tuple), self._list)
            self.nodes |= dict.fromkeys((ast.ListComp, ast.GeneratorExp), self._comprehension)

    def work_out(self, text: str, node: ast.expr, values: Mapping[str, Any]) -> Any:
        self.names, self._turns = {**CONSTANTS, **values}, 0
        return self.eval(text, previously_parsed=node)

    def _name(self, node: ast.Name) -> Any:
        if (value := self.names.get(node.id)) is None:
            raise Undefined(f"{node.id} has no value")
        if isinstance(value, float) and not math.isfinite(value):
            raise Undefined(f"{node.id} is {'NaN' if value != value else 'infinite'}")
        if isinstance(value, list | tuple):
            value = self.names[node.id] = _list_math().Items.of(value)
        return value

    def _item(self, node: ast.Subscript) -> Any:
        item = self._index(self._eval(node.value), self._eval(node.slice))
        return item if isinstance(item, int | str) else _list_math().checked_item(item)

    def _list(self, node: ast.List | ast.Tuple) -> Any:
        return _list_math().Items.of([self._eval(item) for item in node.elts])

    def _choice(self, node: ast.IfExp) -> Any:
        if type(test := self._eval(node.test)) in _PLAIN:
            return self._eval(node.body if test else node.orelse)
        return _list_math().apply("IfExp", test, self._eval(node.body), self._eval(node.orelse))

    def _comparison(self, node: ast.Compare) -> Any:
        def links() -> Iterator[Any]:
            left = self._eval(node.left)
            for kind, side in zip(node.ops, node.comparators, strict=True):
                yield self.operators[type(kind)](left, left := self._eval(side))

        return _joined("And", links())

    def _logic(self, node: ast.BoolOp) -> Any:
        return _joined(type(node.op).__name__, map(self._eval, node.values))

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp) -> Any:
        outer = self.names
        self.names = dict(outer)
        try:
            pairs = [(self._eval(node.elt), weight) for weight in self._loop(node.generators, None)]
        finally:
            self.names = outer
        return _list_math().Items.of([item for item, _ in pairs], [weight for _, weight in pairs])

    def _loop(self, loops: list[ast.comprehension], weight: float | None) -> Iterator[float | None]:
        """Binds the loops' names for each turn, and gives the weight of that turn's case, if it has one."""
        if not loops:
            yield weight
            return
        if not isinstance(target := loops[0].target, ast.Name):
            raise TypeError("a loop takes one name, as in [v ** 2 for v in x]")
        for item, own_weight in _list_math().weighted_items(self._eval(loops[0].iter)):
            self._turns += 1
            if self._turns > _MOST_LOOP_TURNS:
                raise Undefined(f"its loops take more than {_MOST_LOOP_TURNS:,} turns")
            self.names[target.id] = item
            if all(_list_math().truth(self._eval(test)) for test in loops[0].ifs):
                yield from self._loop(loops[1:], own_weight if weight is None else weight)


def _joined(kind: str, parts: Iterator[Any]) -> Any:
    """And or Or, which stop early as long as their parts are plain."""
    value = next(parts)
    while type(value) not in _PLAIN or bool(value) == (kind == "And"):
        if (part := next(parts, None)) is None:
            break
        value = part if type(value) in _PLAIN else _list_math().apply(kind, value, part)
    return value


class _Evaluators(threading.local):
    """An evaluator holds its names, and the search and the scheduler may both be using one."""

    @functools.cached_property
    def plain(self) -> _Evaluator:
        return _Evaluator(itemwise=False)

    @functools.cached_property
    def itemwise(self) -> _Evaluator:
        return _Evaluator(itemwise=True)


_evaluators = _Evaluators()
