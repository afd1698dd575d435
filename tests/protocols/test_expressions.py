"""The expression language on numbers, on lists, and on many evaluations at once."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from steadyfront.protocols.errors import Undefined
from steadyfront.protocols.expressions.expression import Expression
from steadyfront.protocols.expressions.list_math import Items, for_many
from steadyfront.protocols.problem import Problem

VALUES = {
    "a": 2.0,
    "n": 3,
    "t": [0, 1, 2, 4],
    "p": [1.0, 3.0, 5.0, 1.0],
    "gap": [1.0, math.nan, 3.0, None],
    "fuel": "E85",
    "grid": [[1, 2], [3, 4]],
    "body.T": [300.0, 350.0],
    "bad": math.nan,
    "empty": [],
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7850 * a * n", 47100.0),
        ("2 * p + t", [2, 7, 12, 6]),
        ("p + p", [2, 6, 10, 2]),
        ("-p ** 2 / a", [-0.5, -4.5, -12.5, -0.5]),
        ("[1, 2] * 2", [2, 4]),
        ("max(p) - min(p)", 4),
        ("max(p, 2)", [2, 3, 5, 2]),
        ("max(a, n, 1)", 3),
        ("mean(p)", 2.5),
        ("rms(p)", 3.0),
        ("std(p)", math.sqrt(2.75)),
        ("first(p) + last(t)", 5),
        ("sum(t) + len(t)", 11),
        ("interp(3, t, p)", 3.0),
        ("interp([0, 0.5, 4], t, p)", [1, 2, 1]),
        ("interp(4 + 1e-12, t, p)", 1.0),
        ("interp(1.5, [0, 1, 1, 2], [0, 0, 10, 20])", 15.0),
        ("integral(t, p)", 12.0),
        ("integral([0, 1, 1, 0, 0], [2, 2, 1, 1, 2])", 1.0),
        ("sum(p > 2)", 2),
        ("sum(1 < p <= 3)", 1),
        ("all(p > 0) and not any(p > 5)", True),
        ("mean(p[t >= 1])", 3.0),
        ("p[1:] - p[:-1]", [2, 2, -4]),
        ("p if n > 2 else t", [1, 3, 5, 1]),
        ("p / t if t > 0 else 0", [0, 3, 2.5, 0.25]),
        ("sum(v ** 2 for v in p if v > 1)", 34),
        ("[sum(v * p) for v in [1, 2]]", [10, 20]),
        ("sqrt(abs(t - 4))[0] + log(8, 2)", 5),
        ("round(p / 3, 1)", [0.3, 1.0, 1.7, 0.3]),
        ("a if fuel in ['E85', 'H2'] else 0", 2.0),
        ("grid[1][0] + max(grid[0])", 5),
        ("last(body.T)", 350),
        ("first(gap)", 1),
        ("sum(empty)", 0),
        ("2.1e11 ** 0.5 * 5e6 ** 2", 2.1e11**0.5 * 25e12),
    ],
)
def test_values(text, expected):
    assert Expression(text)(VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("interp(5, t, p)", "asked for 5, but x runs from 0 to 4"),
        ("rms(interp([-1, 1], t, p))", "asked for -1"),
        ("interp(1, p, t)", "x decreases"),
        ("interp(1, gap, t)", "not a finite number"),
        ("p - [1, 2]", "4 and 2 items"),
        ("p - [1]", "4 and 1 items"),
        ("integral(t, [1, 2])", "4 and 2 items"),
        ("integral([1], [1])", "two points"),
        ("a / (n - 3)", "divides by zero"),
        ("p / t", "item 0 of its list"),
        ("min(p / t)", "not a finite number"),
        ("max(1 / (p / t))", "not a finite number"),
        ("sqrt(-a)", "outside its domain"),
        ("(-a) ** 0.5", "not a finite real number"),
        ("max(gap)", "not a finite number"),
        ("sum(gap > 2)", "not a finite number"),
        ("any(gap > 2)", "not a finite number"),
        ("max(gap ** 0)", "not a finite number"),
        ("sum(1 if v > 2 else 0 for v in gap)", "v is NaN"),
        ("mean(p[gap > 2])", "undefined condition"),
        ("last(gap)", "not a finite number"),
        ("max(0, bad)", "bad is NaN"),
        ("1 if bad > 0 else 0", "bad is NaN"),
        ("mean(empty)", "empty list"),
        ("mean(a)", "needs a list"),
        ("p[7]", "no item 7"),
        ("grid + grid", "something other than numbers"),
        ("9 ** 9 ** 9", "too large"),
    ],
)
def test_what_has_no_value_says_why(text, reason):
    with pytest.raises(Undefined, match=reason):
        Expression(text)(VALUES)


def test_whole_numbers_stay_whole_for_placeholders():
    assert [type(Expression(text)(VALUES)) for text in ("t[1] + 1", "sum(t)", "n * 2")] == [int] * 3


def test_names_leave_out_functions_constants_and_loop_variables():
    expression = pickle.loads(pickle.dumps(Expression("max(v * pi for v in max) + v + job.slot")))
    assert expression.names == ["max", "v", "job.slot"]


def test_a_list_of_100_000_items():
    values = {"x": np.linspace(0, 1, 100_000).tolist()}
    assert Expression("integral(x, x ** 2) + max(-v for v in x)")(values) == pytest.approx(1 / 3)


def test_weights_follow_their_items_through_slices_conditions_and_loops():
    values = {"y": Items(np.array([1.0, 2.0, 4.0]), np.array([1.0, 1.0, 2.0]))}
    for text in ("mean(y[1:])", "mean(y[y > 1])", "mean(v for v in y if v > 1)", "mean(2 * y[1:]) / 2"):
        assert Expression(text)(values) == pytest.approx(10 / 3)
    assert Expression("mean([y[0], y[1], y[2]])")(values) == pytest.approx(7 / 3)
    assert Expression("[sum(y), rms(y) ** 2, std(y) ** 2]")(values) == pytest.approx([7, 9.25, 1.6875])


@pytest.mark.parametrize(
    "text",
    [
        "a * mean(y) / max(y)",
        "rms(interp([0.5, 1.5], x, y) - [1, 2])",
        "interp(a, x, y)",
        "integral(x, y * a) + last(y)",
        "mean(y[y > a])",
        "mean(y[x > 1]) + std(y)",
        "sum(v for v in y if v > 0)",
        "max(sqrt(y + 1)) if a > 1 else min(a, 0.5)",
        "max([a, first(y)]) + (0 < a < 2 or y[1] > 0)",
    ],
)
def test_many_evaluations_at_once_equal_each_alone(text):
    rng, expression = np.random.default_rng(1), Expression(text)
    a, y, x = rng.uniform(0, 4, 30), rng.normal(1, 1.5, (4, 30)), [0.0, 1.0, 2.0, 3.0]
    alone = []
    for row in range(30):
        try:
            alone.append(expression({"a": a[row].item(), "y": y[:, row].tolist(), "x": x}))
        except Undefined:
            alone.append(math.nan)
    together = for_many(expression.evaluate, {"a": a, "y": Items(y), "x": Items(np.array(x))}, 30)
    assert np.isfinite(alone).sum() > 5
    np.testing.assert_allclose(together, alone, rtol=1e-14)


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("len(w + w) == 6", True),
        ("len(2 * w) == 6", True),
        ("w == [1, 2, 3]", True),
        ("w < [1, 3, 0]", True),
        ("len(set(w)) == 3", True),
        ("max(w, key=abs) == 3", True),
        ("mean(w) > 2", False),
        ("double <= 4", True),
        ("double < 4", False),
        ("ratio > 0", False),
    ],
)
def test_rules_keep_pythons_lists_and_may_use_formulas(rule, holds):
    problem = Problem.of(
        variables={"w": {"type": "int", "low": 0, "high": 5, "size": 3}},
        objectives={"f": "minimize"},
        formulas={"double": "mean(2 * w)", "ratio": "1 / (w[0] - 1)"},
        rules={"r": rule},
    )
    assert (not problem.broken_rules(np.array([1.0, 2.0, 3.0]))) == holds


def test_numbers_are_worked_out_without_numpy():
    code = (
        "import sys; from steadyfront.protocols.expressions.formulas import Formulas;"
        "assert Formulas({'f': 'sqrt(a) if 0 < a < 9 else 0'}, ['a'], {}).with_inputs({'a': 4}, ['f'])['f'] == 2;"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
