"""Equality rules, `only_if` and ordered choices."""

from types import SimpleNamespace

import numpy as np
import pytest

from steadyfront import InputError, Optimizer
from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.cli import trial
from steadyfront.models.features import Features
from steadyfront.protocols.problem import Problem
from tests.orchestrator.runs import run
from tests.support import write_study

GOALS = {"f": "minimize", "g": "minimize"}
UNIT = {"low": 0, "high": 1}
VARIABLES = {
    "w": UNIT | {"size": 4},
    "a": {"low": -5, "high": 5},
    "b": {"low": 1e-3, "high": 10, "log": True},
    "far": {"low": 1e6, "high": 1e6 + 1, "size": 2},
    "n": {"type": "int", "low": 1, "high": 3},
    "percent": {"low": 0, "high": 100, "step": 0.5, "size": 5},
    "mode": {"choices": ["free", "tied"]},
}
WATER = {
    "cooling": {"choices": ["air", "water"]},
    "flow": {"low": 1, "high": 5, "only_if": "cooling == 'water'"},
}


def problem_of(*rules, variables=VARIABLES, **tables):
    return Problem.of(
        variables=variables, objectives=GOALS, rules=dict(zip("rst", rules, strict=False)), **tables
    )


def drawn(problem, count=40):
    """Canonical designs, from random ones of which half have some genes on their bounds."""
    units = np.random.default_rng(1).random((count, problem.space.length))
    units[::2] = 1.5 * units[::2] - 0.25
    designs = problem.canonical_rows(problem.space.from_unit(units))
    assert np.array_equal(problem.canonical_rows(designs), designs)
    assert all(np.array_equal(problem.space.encode(problem.space.decode(genes)), genes) for genes in designs)
    return designs


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("rules", "miss"),
    [
        (["sum(w) == 1"], lambda x: sum(x.w) - 1),
        (["sum(w) - 1 == 0", "2 * sum(w) == 2"], lambda x: sum(x.w) - 1),
        (["sum(w) == 1 and w[0] + 3 * w[1] == 2"], lambda x: [sum(x.w) - 1, x.w[0] + 3 * x.w[1] - 2]),
        (["sum(w) == 1", "w[2] + w[3] == 0"], lambda x: [sum(x.w) - 1, *x.w[2:]]),
        (["a == 2 * b == w[0] + 1"], lambda x: [x.a - 2 * x.b, x.a - x.w[0] - 1]),
        (["far[0] - far[1] == 0.25"], lambda x: (x.far[0] - x.far[1] - 0.25) / 1e6),
        (["n * a + w[0] == n ** 2"], lambda x: x.n * x.a + x.w[0] - x.n**2),
        (["mode == 'free' or a == b"], lambda x: (x.mode == "tied") * (x.a - x.b)),
        (["a == 1 if n > 1 else b == 2"], lambda x: x.a - 1 if x.n > 1 else x.b - 2),
        (["all(w[i] + w[i + 2] == 1 for i in [0, 1])"], lambda x: np.add(x.w[:2], x.w[2:]) - 1),
        (["mass == 3"], lambda x: 2 * sum(x.w) + x.a - 3),
        (["sum(percent) == 100"], lambda x: sum(x.percent) - 100),
    ],
    ids=lambda value: "" if callable(value) else "; ".join(value),
)
def test_designs_are_moved_onto_the_plane(rules, miss):
    problem = problem_of(*rules, formulas={"mass": "sum(2 * w) + a"})
    assert not problem.warnings
    for genes in drawn(problem):
        assert not problem.broken_rules(genes)
        assert np.abs(miss(SimpleNamespace(**problem.inputs(genes)))).max() < 1e-12


def test_an_equality_moves_nothing_that_it_need_not():
    problem = problem_of("mode == 'free' or w[0] + w[1] == 1")
    before = problem.space.sample(np.random.default_rng(1), 50)
    moved = problem.canonical_rows(before) != before
    assert np.array_equal(moved[:, 0], before[:, -1] == 1) and not moved[:, 2:].any()


@pytest.mark.parametrize("size", [3, 20])
def test_random_mixtures_are_about_uniform(size):
    problem = problem_of("sum(w) == 1", variables={"w": UNIT | {"size": size}})
    parts = problem.canonical_rows(problem.space.sample(np.random.default_rng(1), 1000))
    # A part of a uniform mixture has the distribution Beta(1, size - 1).
    quartiles = 1 - np.array([0.75, 0.5, 0.25]) ** (1 / (size - 1))
    assert [(parts < each).mean() for each in quartiles] == pytest.approx([0.25, 0.5, 0.75], abs=0.04)


def test_a_part_that_is_absent_stays_so():
    problem = problem_of("sum(w) == 1", variables={"w": UNIT | {"size": 3}})
    assert problem.canonical(np.array([0, 0.4, 0.4])) == pytest.approx([0, 0.5, 0.5], abs=1e-15)


def test_a_plane_out_of_reach_breaks_its_rule():
    problem = problem_of("sum(w) == 5")
    assert all(problem.broken_rules(genes)["r"] > 0.9 for genes in drawn(problem, 4))


@pytest.mark.parametrize(
    "rule",
    [
        "a * b == 1",
        "a / b == 2",
        "sum(v**2 for v in w) == 1",
        "max(w[0], 0.001) + w[1] == 1",
        "a == 0 or a >= 2",
    ],
)
def test_any_other_equality_on_reals_is_warned_of(rule):
    (warning,) = problem_of(rule).warnings
    assert "rules.r" in warning and "is an equality on reals" in warning and "allow a tolerance" in warning


@pytest.mark.parametrize(
    "rule",
    [
        "round(a) == 2",
        "max(w) == w[0]",
        "sum(v > 0.5 for v in w) == 2",
        "n * n == 4",
        "mode == 'free'",
        "n == 2",
    ],
)
def test_an_equality_that_is_often_met_is_left_alone(rule):
    problem = problem_of(rule)
    genes = problem.space.sample(np.random.default_rng(1), 1)[0]
    assert not problem.warnings and problem.canonical(genes) is genes


def test_check_names_the_equality_that_no_design_keeps(monkeypatch):
    monkeypatch.setattr(trial, "MOST_BROKEN_IN_A_ROW", 10)
    with pytest.raises(InputError, match=r'"a \* b == 1" is an equality on reals, and it is not linear'):
        trial.trial_design(problem_of("a * b == 1"))


def searched(algorithm, simulate, count, **tables):
    optimizer = Optimizer(objectives=GOALS, algorithm=algorithm, seed=1, **tables)
    while len(optimizer.evaluations) < count and (trials := optimizer.ask(10)):
        for each in trials:
            optimizer.tell(each, simulate(each.x))
    return optimizer.evaluations


@pytest.mark.parametrize("algorithm", ALGORITHMS.built_in)
def test_every_algorithm_spreads_over_a_plane(algorithm):
    def simulate(x):
        return {"f": sum((part - 0.1 * place) ** 2 for place, part in enumerate(x["w"])), "g": x["w"][0]}

    tables = {"variables": {"w": UNIT | {"size": 4}}, "rules": {"one": "sum(w) == 1"}}
    rows = searched(algorithm, simulate, 50 if algorithm == "auto" else 150, **tables)
    parts = np.array([rows[f"w[{place}]"] for place in range(4)])
    assert parts.sum(axis=0) == pytest.approx(1, abs=1e-10)
    assert np.ptp(parts, axis=1).min() > 0.3
    # 0.04 is the least.
    assert min(rows["f"]) < 0.07


@pytest.mark.parametrize("algorithm", ALGORITHMS.built_in)
def test_no_algorithm_simulates_an_unused_variable_twice(algorithm):
    def simulate(x):
        return {"f": x["flow"] if x["cooling"] == "water" else 0, "g": -x["flow"]}

    rows = searched(algorithm, simulate, 30, variables=WATER)
    assert [row["flow"] for row in rows if row["cooling"] == "air"] == [1]
    assert len(rows) >= (6 if algorithm == "grid" else 30)


def test_each_kind_of_variable_rests_at_its_first_value_and_passes_that_on():
    on = {"only_if": "on"}
    variables = {
        "blades": {"type": "int", "low": 2, "high": 9, "only_if": "fan"},
        "fan": {"type": "bool"} | on,
        "alloy": {"choices": ["Al", "Ti"]} | on,
        "gaps": {"low": 1e-3, "high": 1, "log": True, "size": 2} | on,
        "order": {"type": "permutation", "size": 3} | on,
        "on": {"type": "bool"},
    }
    problem = problem_of(variables=variables)
    designs = list(map(problem.inputs, drawn(problem)))
    resting = {
        "blades": 2,
        "fan": False,
        "alloy": "Al",
        "gaps": [1e-3, 1e-3],
        "order": [0, 1, 2],
        "on": False,
    }
    assert resting in designs and all(design == resting for design in designs if not design["on"])
    assert len({design["blades"] for design in designs if design["fan"]}) > 2


def test_a_resting_part_leaves_the_whole_to_the_others():
    variables = {"base": UNIT, "oil": UNIT, "soap": UNIT | {"only_if": "oil > 0.3"}}
    problem = problem_of("base + oil + soap == 1", variables=variables)
    designs = np.array([genes for genes in drawn(problem, 100) if not problem.broken_rules(genes)])
    assert len(designs) > 90 and designs[:, 2].any() and not designs[designs[:, 1] <= 0.3, 2].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"flow": UNIT | {"only_if": "cooling == 'Water'"}},
            "flow.only_if: 'Water' is not one of the choices",
        ),
        ({"flow": UNIT | {"only_if": "coling == 'water'"}}, "flow.only_if: coling .* Did you mean cooling"),
        ({"flow": UNIT | {"only_if": "cooling"}}, "flow.only_if: .* is not true or false"),
        ({"flow": UNIT | {"only_if": ""}}, "flow.only_if: cannot read"),
        ({"cooling": WATER["cooling"] | {"only_if": "flow > 2"}}, "only_if: it depends on itself"),
        ({"flow": UNIT | {"ordered": True}}, "flow: ordered does not apply"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        problem_of(variables=WATER | changes)


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "moes", "mo-gomea"])
def test_ordered_choices_are_searched_as_their_index_is(algorithm):
    sizes = [305, 406, 508, 610, 762, 914, 1016, 1219, 1524, "custom"]

    def history(variable, index):
        def simulate(x):
            places = list(map(index, x["pipes"]))
            return {"f": sum(places), "g": sum((place - 7) ** 2 for place in places)}

        count = 30 if algorithm == "auto" else 150
        return searched(algorithm, simulate, count, variables={"pipes": variable | {"size": 4}})["g"]

    assert history({"choices": sizes, "ordered": True}, sizes.index) == history(
        {"type": "int", "low": 0, "high": 9}, int
    )


def test_the_models_take_ordered_choices_for_numbers():
    features = Features(problem_of(variables={"pipe": {"choices": list("abcd"), "ordered": True}}).space)
    assert features.numeric == 1 and (np.diff(features(np.arange(4.0)[:, None]).ravel()) > 0).all()


CASES = """
[cases]
rows = [{ rpm = 1000, load = 1 }, { rpm = 1000, load = 2 }, { rpm = 3000, load = 2 }]
[variables]
blend = { low = 0, high = 1, size = 3 }
pilot = { low = 0, high = 2, over = ["rpm", "load"] }
main  = { low = 0, high = 2, over = ["rpm", "load"] }
boost = { low = 1, high = 2, over = ["rpm"], only_if = "rpm > 2000" }
[rules]
whole = "sum(blend) == 1"
dose  = "pilot + main + blend[0] == load"
[objectives]
f = "minimize"
g = "minimize"
"""


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "grid"])
def test_with_cases_shared_values_stay_shared(tmp_path, algorithm):
    simulator = 'def simulate(x): return {"f": x["pilot"] + x["blend"][1], "g": x["main"] - x["boost"]}'
    tables = run(write_study(tmp_path, CASES, simulator, algorithm=algorithm), 45)
    rows = list(tables.evaluations)
    assert len(rows) == 45 and len(tables.front) > 1
    for row in rows:
        assert row["blend[0]"] + row["blend[1]"] + row["blend[2]"] == pytest.approx(1, abs=1e-10)
        assert row["pilot"] + row["main"] + row["blend[0]"] == pytest.approx(row["load"], abs=1e-10)
        assert row["boost"] == 1 or row["rpm"] == 3000
    assert np.ptp([row["blend[1]"] for row in rows]) > 0.3 and max(row["boost"] for row in rows) > 1.3


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("", "changes with rpm, but boost does not"),
        ('over = ["rpm"], max_slope = { rpm = 1 },', "max_slope forbids"),
    ],
)
def test_with_cases_a_condition_must_hold_for_a_whole_cell(tmp_path, new, message):
    with pytest.raises(InputError, match=f"boost.only_if: .*{message}"):
        run(write_study(tmp_path, CASES.replace('over = ["rpm"],', new)), 1)
