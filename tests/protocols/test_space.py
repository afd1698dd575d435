import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyfront.protocols.problem import Problem

EVERY_KIND = {
    "spark": {"low": -10, "high": 35},
    "egr": {"low": 0, "high": 0.4, "step": 0.01},
    "gap": {"low": 1e-6, "high": 1e-2, "log": True},
    "pulses": {"type": "int", "low": -1, "high": 4},
    "fuel": {"choices": ["E10", 85, True]},
    "valves": {"type": "bool", "size": 2},
    "order": {"type": "permutation", "size": 3},
}


def problem(variables=EVERY_KIND, **tables):
    return Problem.of(variables=variables, **{"objectives": {"f": "minimize"}, **tables})


SPACE = problem().space


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats(-0.5, 1.5), min_size=10, max_size=10))
def test_every_unit_vector_is_a_design_that_survives_the_round_trip(unit):
    genes = SPACE.from_unit(np.array(unit))
    design = SPACE.decode(genes)
    assert SPACE.encode(design).tobytes() == genes.tobytes()
    assert [type(design[name]) for name in ("spark", "egr", "gap", "pulses")] == [float, float, float, int]
    assert all(type(valve) is bool for valve in design["valves"])
    assert sorted(design["order"]) == [0, 1, 2]
    assert len(repr(design["egr"])) <= 4


def test_the_bounds_are_reached_exactly():
    low, high = (SPACE.decode(SPACE.from_unit(np.full(10, end))) for end in (0.0, 1.0))
    assert [low[name] for name in ("spark", "egr", "gap", "pulses", "fuel")] == [-10, 0, 1e-6, -1, "E10"]
    assert [high[name] for name in ("spark", "egr", "gap", "pulses", "fuel")] == [35, 0.4, 1e-2, 4, True]


def test_samples_are_even_over_levels_and_decades():
    genes = SPACE.sample(np.random.default_rng(0), 12_000)
    assert np.allclose(np.bincount(genes[:, 3].astype(int)), 2000, rtol=0.08)
    assert np.allclose(np.histogram(np.log10(genes[:, 2]), 4, (-6, -2))[0], 3000, rtol=0.08)


def test_a_step_that_does_not_divide_the_range_stays_inside_it():
    variable = problem({"x": {"low": 0.05, "high": 1, "step": 0.3}}).space.owners[0]
    assert variable.values([0.0, 1.0, 2.0, 3.0]) == [0.05, 0.35, 0.65, 0.95] and variable.levels == 4


def test_the_size_counts_designs():
    discrete = {name: EVERY_KIND[name] for name in ("egr", "fuel", "valves", "order")}
    assert problem(discrete).space.size == 41 * 3 * 4 * 6
    assert SPACE.size == problem({"x": {"type": "bool", "size": 5000}}).space.size == math.inf


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"spark": 36}, "spark: 36 is outside the range -10 to 35"),
        ({"egr": 0.015}, "egr: 0.015 is not 0 plus a multiple of 0.01"),
        ({"fuel": 1}, "fuel: 1 is not one of E10, 85, True"),
        ({"order": [0, 0, 1]}, "order: must hold each of 0 to 2 once"),
        ({"valves": [True]}, "valves: must be a list of 2 values"),
    ],
)
def test_a_design_outside_the_space_is_explained(change, reason):
    with pytest.raises(ValueError) as raised:
        SPACE.encode(SPACE.decode(SPACE.from_unit(np.zeros(10))) | change)
    assert str(raised.value) == reason


def test_results_are_minimised_and_violations_are_relative():
    constraints = {"p": {"max": 200}, "q": {"equals": 0, "tolerance": 0.5}, "f": {"min": -10}}
    limited = problem(objectives={"f": "maximize"}, constraints=constraints)
    rows = [{"f": -15, "p": 220, "q": 0.5}, {"f": 3, "p": 200, "q": -0.5}]
    broken, kept = (limited.result(1, 1, np.zeros(10), outputs) for outputs in rows)
    assert broken.objectives.tolist() == [15] and broken.violation == pytest.approx(0.1 + 0.5)
    assert kept.feasible and limited.result(1, 1, np.zeros(10), None).failed
    columns = {name: np.array([row[name] for row in rows] + [np.nan]) for name in limited.outputs}
    assert limited.violations(columns).tolist() == [broken.violation, 0, math.inf]


@pytest.mark.parametrize(
    ("rule", "violation"),
    [
        ("a + b <= 0.3", 0),
        ("a + b < 0.3", 1e-12),
        ("10 * a >= 3", 2),
        ("1 <= b <= 2", 0.8),
        ("a >= 1 and b >= 1", 1.7),
        ("a >= 1 or b >= 1", 0.8),
        ("fuel == 'E85' or a > 5", 1),
        ("sum(v for v in valves) == 2", 1),
        ("1 / (b - 0.2) < 5", 1),
        ("not valves[1]", 0),
    ],
)
def test_a_rule_measures_how_far_it_is_broken(rule, violation):
    unit = {"low": 0, "high": 1}
    variables = {"a": unit, "b": unit, "fuel": {"choices": ["E10", "E85"]}, "valves": EVERY_KIND["valves"]}
    design = {"a": 0.1, "b": 0.2, "fuel": "E10", "valves": [True, False]}
    assert problem(variables, rules={"r": rule}).rules["r"].violation(design) == pytest.approx(
        violation, rel=1e-9, abs=0
    )
