"""The expression language's operators and functions on lists, item by item.

A bare array stands for one number in each of many evaluations, and `Items` then has those as further axes.
NaN marks what is undefined, and nothing turns it back into a number, not even a comparison.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadyfront.protocols.errors import Undefined

Array: TypeAlias = NDArray[Any]

# A solver that adds up its steps may end a hair short of the last measured time.
_ROUNDING = 1e-9


class OneAtATime(Exception):
    """The evaluations would take different ways through the expression, so they cannot share it."""


@dataclass(frozen=True, slots=True, eq=False)
class Items:
    """A list, along the first axis. A list over the cases has their weights."""

    array: Array
    weights: Array | None = None

    def __bool__(self) -> bool:
        raise TypeError("a list is neither true nor false. Use all() or any()")

    @classmethod
    def of(cls, values: Sequence[Any], weights: Sequence[float | None] = ()) -> "Items":
        kinds = set(map(type, values))
        if np.ndarray in kinds:
            array = np.stack(np.broadcast_arrays(*values))
        elif kinds in ({bool}, {str}) or (kinds == {int} and max(map(abs, values)) <= 2**53):
            array = np.array(values)
        elif all(issubclass(kind, int | float | None) for kind in kinds):
            array = _finite(np.array(values, dtype=float))
        else:
            array = np.fromiter(values, dtype=object, count=len(values))
        return cls(array, np.array(weights) if weights and None not in weights else None)


def apply(name: str, *values: Any, **options: Any) -> Any:
    """The function of this name, or the operator that `ast` calls so."""
    if name not in _FUNCTIONS or options:
        raise TypeError(f"{name} cannot be used on lists in this way")
    with np.errstate(all="ignore"):
        return _FUNCTIONS[name](*(Items.of(v) if isinstance(v, list | tuple) else v for v in values))


def plain(value: Any) -> Any:
    if not isinstance(value, Items):
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if value.array.dtype.kind == "f" and (gaps := np.isnan(value.array)).any():
        raise Undefined(f"item {gaps.argmax()} of its list is not a finite number")
    items: list[Any] = value.array.tolist()
    return list(map(plain, items)) if value.array.dtype == object else items


def checked_item(item: Any) -> Any:
    if item is None or (isinstance(item, float) and not math.isfinite(item)):
        raise Undefined("an item of a list is not a finite number")
    return Items.of(item) if isinstance(item, list | tuple) else item


def weighted_items(value: Any) -> Iterator[tuple[Any, float | None]]:
    items = _list(value, "a loop")
    array, weights = items.array, items.weights
    rows = array.tolist() if array.ndim == 1 else list(array)
    return zip(rows, [None] * len(rows) if weights is None else weights.tolist(), strict=True)


def truth(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        if value.size > 1 or np.isnan(value).any():
            raise OneAtATime
        return bool(value.item())
    return bool(value)


def _finite(array: Array) -> Array:
    return np.where(np.isinf(array), np.nan, array) if array.dtype.kind == "f" else array


def _numbers(array: Array) -> Array:
    if array.dtype.kind not in "biuf":
        raise TypeError("it does arithmetic on text, or on a list of something other than numbers")
    return array.astype(float, copy=False)


def _list(value: Any, user: str) -> Items:
    if not isinstance(value, Items):
        raise TypeError(f"{user} needs a list, and got {'text' if isinstance(value, str) else 'one value'}")
    return value


def _one(array: Any) -> Any:
    """The result of a function that gives one value."""
    array = _finite(np.asarray(array))
    return array if array.ndim else checked_item(array.item())


def _aligned(values: Sequence[Any]) -> list[Array]:
    """Arrays that broadcast together, item with item and evaluation with evaluation."""
    lengths = list(dict.fromkeys(len(value.array) for value in values if isinstance(value, Items)))
    if len(lengths) > 1:
        raise Undefined(f"its lists have {lengths[0]:,} and {lengths[1]:,} items")
    axes = max(v.array.ndim if isinstance(v, Items) else np.ndim(v) + 1 for v in values)
    return [
        np.expand_dims(v.array, tuple(range(1, 1 + axes - v.array.ndim)))
        if isinstance(v, Items)
        else np.asarray(v)
        for v in values
    ]


def _like(array: Array, values: Sequence[Any]) -> Any:
    lists = [value for value in values if isinstance(value, Items)]
    weights = next((items.weights for items in lists if items.weights is not None), None)
    return Items(_finite(array), weights) if lists else _one(array)


def _gapped(result: Any, *arrays: Array) -> Array:
    """`result`, but undefined wherever one of `arrays` is."""
    for array in arrays:
        if array.dtype.kind == "f" and (gaps := np.isnan(array)).any():
            result = np.where(gaps, np.nan, _numbers(np.asarray(result)))
    return np.asarray(result)


def _itemwise(function: Callable[..., Any], takes_text: bool = False) -> Callable[..., Any]:
    def each(*values: Any) -> Any:
        arrays = _aligned(values) if takes_text else list(map(_numbers, _aligned(values)))
        return _like(_gapped(function(*arrays), *arrays), values)

    return each


def _choose(test: Any, then: Any, otherwise: Any) -> Any:
    tests, first, second = _aligned((test, then, otherwise))
    if (first.dtype.kind == "U") != (second.dtype.kind == "U"):
        raise TypeError("one branch gives text and the other a number")
    return _like(_gapped(np.where(tests != 0, first, second), tests), (test, then, otherwise))


def _reduction(name: str, function: Callable[[Array, Array], Any], may_be_empty: bool = False) -> Any:
    """`function` takes the items and their shares of the weight."""

    def reduce(value: Any) -> Any:
        items = _list(value, name)
        array = _numbers(items.array)
        weights = np.ones(len(array)) if items.weights is None else items.weights
        if not (may_be_empty or len(array)):
            raise Undefined(f"{name} gets an empty list")
        shares = (weights / weights.sum()).reshape(-1, *[1] * (array.ndim - 1))
        result = _one(_gapped(function(array, shares), array.max(axis=0, initial=0)))
        is_whole = items.array.dtype.kind in "bi" and name in ("sum", "min", "max")
        return int(result) if is_whole and array.ndim == 1 else result

    return reduce


def _sum(array: Array, shares: Array | None = None) -> Any:
    # In order, so that one design gets the same digits alone as among many.
    return np.cumsum(array, axis=0)[-1] if len(array) else np.zeros(array.shape[1:])


def _mean(array: Array, shares: Array) -> Any:
    """Exact for equal values: those that all keep a limit still do."""
    return np.clip(_sum(array * shares), array.min(axis=0), array.max(axis=0))


def _extreme(name: str, pairwise: np.ufunc) -> Callable[..., Any]:
    of_list = _reduction(name, lambda array, shares: pairwise.reduce(array, axis=0))
    return lambda *values: functools.reduce(_itemwise(pairwise), values) if values[1:] else of_list(*values)


def _subscript(value: Any, index: Any) -> Any:
    items = _list(value, "an index")
    if isinstance(index, Items):
        index = index.array.reshape(len(index.array), -1) if len(index.array) else np.empty((0, 1), int)
        if index.shape[1] > 1:
            raise OneAtATime
        index = index[:, 0]
        if index.dtype.kind == "b" and len(index) != len(items.array):
            raise Undefined(f"its lists have {len(items.array):,} and {len(index):,} items")
        if index.dtype.kind == "f":
            raise Undefined("a list is indexed by an undefined condition, or by fractions")
    elif isinstance(index, np.ndarray):
        raise OneAtATime
    elif not isinstance(index, slice):
        if not -len(items.array) <= operator.index(index) < len(items.array):
            raise Undefined(f"a list of {len(items.array):,} items has no item {index}")
        item = items.array[int(index)]
        return checked_item(item.item() if isinstance(item, np.generic) else item)
    return Items(items.array[index], None if items.weights is None else items.weights[index])


def _contains(value: Any, among: Any) -> Any:
    options = [option for option, _ in weighted_items(among)]
    tests = (_FUNCTIONS["Eq"](value, option) for option in options)
    return functools.reduce(_FUNCTIONS["Or"], tests, False)


def _interp(at: Any, x: Any, y: Any) -> Any:
    xs, ys = map(_numbers, _aligned((_list(x, "interp's x"), _list(y, "interp's y"))))
    points = _numbers(at.array if isinstance(at, Items) else np.asarray(at))
    if xs[:1].size > 1 or points.size > (len(points) if isinstance(at, Items) else 1):
        raise OneAtATime
    xs, points = xs.ravel(), points.reshape(-1 if isinstance(at, Items) else ())
    if not len(xs) or np.isnan(xs).any():
        raise Undefined("interp's x is empty, or has an item that is not a finite number")
    if (falls := np.diff(xs) < 0).any():
        raise Undefined(f"interp's x decreases after item {falls.argmax()}")
    slack = _ROUNDING * (xs[-1] - xs[0])
    if (outside := points[(points < xs[0] - slack) | (points > xs[-1] + slack)]).size:
        raise Undefined(
            f"interp is asked for {outside[0]:.10g}, but x runs from {xs[0]:.10g} to {xs[-1]:.10g}"
        )
    columns = [np.interp(points, xs, column) for column in ys.reshape(len(ys), -1).T]
    return _like(np.stack(columns, axis=-1).reshape(points.shape + ys.shape[1:]), [at])


def _integral(x: Any, y: Any) -> Any:
    xs, ys = map(_numbers, _aligned((_list(x, "integral's x"), _list(y, "integral's y"))))
    if len(xs) < 2:
        raise Undefined("integral needs two points or more")
    return _one(_sum(np.diff(xs, axis=0) * (ys[1:] + ys[:-1]) / 2))


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"Add": np.add, "Sub": np.subtract, "Mult": np.multiply, "Div": np.divide, "Pow": np.power},
    **{"FloorDiv": np.floor_divide, "Mod": np.mod, "USub": np.negative, "UAdd": np.positive},
    **{"Lt": np.less, "LtE": np.less_equal, "Gt": np.greater, "GtE": np.greater_equal, "Not": np.logical_not},
    **{name: getattr(np, name) for name in ("abs", "ceil", "cos", "exp", "floor", "log10", "sin", "sqrt")},
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / _finite(np.log(base)),
    "round": lambda x, digits=0: np.round(x, int(digits)),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _itemwise(function) for name, function in _ARITHMETIC.items()},
    "Eq": _itemwise(operator.eq, takes_text=True),
    "NotEq": _itemwise(operator.ne, takes_text=True),
    "In": _contains,
    "NotIn": lambda value, among: _FUNCTIONS["Not"](_contains(value, among)),
    "And": lambda first, second: _choose(first, second, first),
    "Or": lambda first, second: _choose(first, first, second),
    "IfExp": _choose,
    "Subscript": _subscript,
    "len": lambda value: len(_list(value, "len").array),
    "first": lambda value: _subscript(_list(value, "first"), 0),
    "last": lambda value: _subscript(_list(value, "last"), -1),
    "max": _extreme("max", np.maximum),
    "min": _extreme("min", np.minimum),
    "sum": _reduction("sum", _sum, may_be_empty=True),
    "all": _reduction("all", lambda array, shares: array.all(axis=0), may_be_empty=True),
    "any": _reduction("any", lambda array, shares: array.any(axis=0), may_be_empty=True),
    "mean": _reduction("mean", _mean),
    "rms": _reduction("rms", lambda array, shares: np.sqrt(_mean(array**2, shares))),
    "std": _reduction("std", lambda a, shares: np.sqrt(_mean((a - _mean(a, shares)) ** 2, shares))),
    "interp": _interp,
    "integral": _integral,
}


def for_many(evaluate: Callable[[dict[str, Any]], Any], values: dict[str, Any], count: int) -> Any:
    """An expression for `count` evaluations, which lie along the last axis of `values`. NaN is undefined."""
    try:
        return evaluate(values)
    except OneAtATime:
        results = [
            _alone(evaluate, {name: _row(v, row) for name, v in values.items()}) for row in range(count)
        ]
    except (ArithmeticError, ValueError):
        return np.full(count, np.nan)
    lists = [result.array for result in results if isinstance(result, Items)]
    if not lists:
        return np.array(results, dtype=float)
    if len(set(map(len, lists))) > 1:
        return np.full(count, np.nan)
    gap = np.full(len(lists[0]), np.nan)
    return Items(np.column_stack([r.array if isinstance(r, Items) else gap for r in results]))


def _row(value: Any, row: int) -> Any:
    if isinstance(value, Items) and value.array.ndim > 1:
        return Items(value.array[:, row % value.array.shape[1]], value.weights)
    return value[row % len(value)].item() if isinstance(value, np.ndarray) else value


def _alone(evaluate: Callable[[dict[str, Any]], Any], values: dict[str, Any]) -> Any:
    try:
        value = evaluate(values)
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if isinstance(value, complex) or value in (math.inf, -math.inf) else value
