"""The equalities in a rule, and which of them are linear. Random designs almost never keep one."""

import ast
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from steadyfront.protocols.expressions.expression import MISTAKES, free_names
from steadyfront.protocols.expressions.rules import Rule
from steadyfront.protocols.space import Floats, Ints, Space

_SAMPLES = 12
# As shares of the size of an equality's terms: the rounding that it forgives, and the bend that a plane may have.
_TOLERANCE, _FLAT = 1e-11, 1e-10


class _Found(NamedTuple):
    comparison: ast.Compare
    difference: ast.expr
    """Left less right, or a list of that under `all`."""
    guarded: ast.expr
    """The same, but 0 where the rule can do without it."""
    guards: tuple[ast.expr, ...] = ()


class Equality:
    def __init__(self, rule: Rule, found: _Found, inputs: Callable[[Floats], Mapping[str, Any]]) -> None:
        self._rule, self._found, self._inputs = rule, found, inputs
        self.text = ast.unparse(found.comparison)
        self.names = rule.inputs_behind(free_names(found.difference))
        """The inputs that it compares."""
        self.guard_names = rule.inputs_behind(name for guard in found.guards for name in free_names(guard))
        """The inputs that decide whether it must hold."""
        self.tolerance = 0.0

    def misses(self, genes: Floats) -> Floats:
        """Zeros where the design keeps it. NaN if it is undefined."""
        return self._values(self._found.guarded, genes)

    def is_linear(self, space: Space, genes: Ints) -> bool:
        """In these genes, whatever the others are. The bounds are tried too, for a bend near one of them."""
        starts = space.sample(np.random.default_rng(0), _SAMPLES)
        ends = np.array([space.low, space.high, *starts[1:-1][::-1]])[:, genes]
        # Between two levels there is a middle one only if they are an even number apart.
        starts[:, genes] += np.sign(ends - starts[:, genes]) * np.where(
            space.real[genes], 0, (ends - starts[:, genes]) % 2
        )
        is_defined = False
        for start, end in zip(starts, ends, strict=True):
            first, middle, last = (
                self._difference(start, genes, values)
                for values in (start[genes], (start[genes] + end) / 2, end)
            )
            if np.isnan([*first, *middle, *last]).all():
                continue
            if not len(first) == len(middle) == len(last):
                return False
            if not (np.abs(first + last - 2 * middle) <= _FLAT * self._size(start, genes)).all():
                return False
            is_defined = True
        return is_defined

    def has_volume(self, space: Space, genes: Ints) -> bool:
        """Whether it is kept by whole regions of these reals, as `round(x) == 3` and `max(x) == x[0]` are."""
        steady = []
        for design in space.sample(np.random.default_rng(0), 4 * _SAMPLES):
            values = self._difference(design, genes, design[genes])
            nudged = (
                design[genes] + 1e-7 * np.linspace(0.3, 1, len(genes)) ** 2 * (space.high - design)[genes]
            )
            if len(values) and not values.any():
                return True
            steady.append(np.array_equal(values, self._difference(design, genes, nudged)))
        return all(steady)

    def forgive_rounding(self, space: Space, genes: Ints) -> None:
        """Rewrites it within its rule, since `a - b == 0` has no side by which to judge what is small."""
        designs = space.sample(np.random.default_rng(0), _SAMPLES)
        self.tolerance = _TOLERANCE * max(self._size(design, genes) for design in designs)
        node = self._found.comparison
        node.left = ast.Call(ast.Name("abs", ast.Load()), [_difference_of(node)], [])
        node.ops, node.comparators = [ast.LtE()], [ast.Constant(self.tolerance)]

    def _size(self, design: Floats, genes: Ints) -> float:
        """Of its terms, which some changes of sign keep from cancelling."""
        signs = np.random.default_rng(0).choice([-1, 1], (4, len(genes)))
        sizes = [self._difference(design, genes, design[genes] * each) for each in (1, -1, *signs)]
        return float(np.fmax.reduce(np.abs(np.concatenate(sizes)), initial=0))

    def _difference(self, design: Floats, genes: Ints, values: Floats) -> Floats:
        changed = design.copy()
        changed[genes] = values
        return self._values(self._found.difference, changed)

    def _values(self, node: ast.expr, genes: Floats) -> Floats:
        try:
            return np.array(list(_numbers(self._rule.value_of(node, self._inputs(genes)))), dtype=float)
        except (ArithmeticError, ValueError, *MISTAKES):
            return np.array([math.nan])


def equalities_in(rule: Rule, inputs: Callable[[Floats], Mapping[str, Any]]) -> list[Equality]:
    """Those that the rule asks for: alone, or under `and`, `or`, `if` and `all`."""
    rule.expression.tree = _Unchained().visit(rule.expression.tree)
    return [Equality(rule, found, inputs) for found in _required(rule.expression.tree)]


class _Unchained(ast.NodeTransformer):
    """`a == b == c` becomes `a == b and b == c`."""

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        if len(node.ops) == 1 or not any(isinstance(op, ast.Eq) for op in node.ops):
            return node
        links = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        return ast.BoolOp(ast.And(), [ast.Compare(left, [op], [right]) for left, op, right in links])


def _required(node: ast.expr) -> Iterator[_Found]:
    match node:
        case ast.Compare(ops=[ast.Eq()]):
            yield _Found(node, _difference_of(node), _difference_of(node))
        case ast.BoolOp(op=ast.And()):
            for part in node.values:
                yield from _required(part)
        case ast.BoolOp(op=ast.Or()):
            for part in node.values:
                yield from _unless(
                    ast.BoolOp(ast.Or(), [other for other in node.values if other is not part]), part
                )
        case ast.IfExp():
            yield from _unless(ast.UnaryOp(ast.Not(), node.test), node.body)
            yield from _unless(node.test, node.orelse)
        case ast.Call(func=ast.Name(id="all"), args=[ast.GeneratorExp() | ast.ListComp() as loop]):
            for comparison, difference, guarded, guards in _required(loop.elt):
                looped = [ast.ListComp(each, loop.generators) for each in (difference, guarded, *guards)]
                yield _Found(comparison, looped[0], looped[1], tuple(looped[2:]))


def _unless(excuse: ast.expr, node: ast.expr) -> Iterator[_Found]:
    for found in _required(node):
        guarded = ast.IfExp(excuse, ast.Constant(0), found.guarded)
        yield found._replace(guarded=guarded, guards=(*found.guards, excuse))


def _difference_of(node: ast.Compare) -> ast.expr:
    return ast.BinOp(node.left, ast.Sub(), node.comparators[0])


def _numbers(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _numbers(item)
    else:
        yield value
