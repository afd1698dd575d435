"""The tables of a study with cases: what they mean, and what is refused."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from steadyfront.evaluators.studies import open_study
from steadyfront.pareto.thinning import spread_subset
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.study import Study
from tests.cases.engine import write_engine

CLEAN = "rpm,load,share\n1000,2,20\n2000,2.5,30\n"


def problem_of(variable, rows, **tables):
    document = {"variables": {"m": variable}, "cases": {"rows": rows}, "objectives": {"f": "minimize"}}
    return Study.of({**document, **tables}, "", Path()).problem


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        "Drive cycle\n\nRpm;Load;Share\n1000;2;20\n;;\n2000;2,5;30\n",
        "\ufeffshare\trpm\tload\t\r\n20\t1000\t2\t\r\n30\t2000\t2.5\t\r\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, text):
    study = write_engine(tmp_path)
    (tmp_path / "points.csv").write_text(text, encoding="utf-8")
    cases = open_study(str(study)).problem.cases
    assert cases.rows == [{"rpm": 1000, "load": 2}, {"rpm": 2000, "load": 2.5}]
    assert cases.weights.tolist() == [20, 30] and type(cases.rows[0]["rpm"]) is int


def test_remarks_may_have_gaps_and_labels_may_look_like_numbers(tmp_path):
    study = write_engine(tmp_path)
    (tmp_path / "points.csv").write_text(
        "mode,rpm,load,share,note\nA25,1,1,1,\n100,2,1,1,cold\nidle,3,1,1,\n"
    )
    columns = open_study(str(study)).problem.cases.columns
    assert (columns["mode"], columns["note"]) == (["A25", "100", "idle"], ["", "cold", ""])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("rpm,lod,share\n1,2,3\n", {}, r'points.csv: there is no column load. Rename "lod"'),
        ("rpm,load\n1,2\n", {}, "points.csv: there is no column share"),
        (
            CLEAN + "\n1000,2.0,7\n",
            {},
            r"points.csv: row 5 repeats the case in row 2 \(rpm = 1000, load = 2\)",
        ),
        (CLEAN + "3000,2,-1\n", {}, "points.csv: row 4, column share: the weight -1 is negative"),
        (CLEAN + "3000,,1\n", {}, "points.csv: row 4, column load: the cell is empty"),
        (CLEAN + "3000,high,1\n", {}, "points.csv: row 4, column load: .*high"),
        ("rpm,load,share,t\n1,2,3,90\n2,2,3,\n", {}, "row 3, column t: the cell is empty"),
        ("rpm,load,share,t\n1,2,3,90\n2,2,3,9O\n", {}, 'row 3, column t: "9O" is not a number'),
        ("rpm,load,share\n1,2,0\n", {}, "the weights in column share add up to 0"),
        ("rpm,load,share,case\n1,2,3,4\n", {}, "column case: the result tables use this name"),
        ("rpm,load,share,boost\n1,2,3,4\n", {}, r"column boost: \[variables\] has this name too"),
        ("rpm,load,share\n" + "".join(f"{n},1,1\n" for n in range(1001)), {}, "it has 1,001 cases"),
        (
            CLEAN,
            {"variables.timing.max_slope.rpm": [0.1, 1]},
            r"no map can keep these slopes. Between rows 2 and 3 of .*points.csv, timing must change by 99.25 to",
        ),
        (CLEAN, {"variables.timing.max_slope.rpm": -1}, r"timing.max_slope.rpm: no map can keep this"),
        (CLEAN, {"variables.boost.max_slope.load": 1}, r"boost.max_slope.load: is not in over"),
        (CLEAN, {"variables.boost.size": 2}, "over and size exclude each other"),
        (CLEAN, {"totals.worst_soot": "2 * soot"}, r'is not one number.* "mean\(2 \* soot\)"'),
        (CLEAN, {"totals.soot": "max(soot)"}, "totals.soot: it depends on itself"),
        (CLEAN, {"totals.worst_soot": "max(mean(soot))"}, "a function that needs a list gets one value"),
        (CLEAN, {"objectives.simulations": "minimize"}, "the result tables use this name"),
        (CLEAN, {"cases.breakpoints.speed": [1, 2]}, "cases.breakpoints.speed: .* has no column speed"),
        (CLEAN, {"formulas.power": "share * rpm"}, "formulas.power: share is the cases' weight"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_input_names_the_file_row_and_cause(tmp_path, text, keys, message):
    study = write_engine(tmp_path)
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        open_study(str(study), keys)


def test_case_is_an_ordinary_name_without_cases_and_over_needs_them():
    document = {"variables": {"case": {"low": 0, "high": 1}}, "objectives": {"simulations": "minimize"}}
    assert Study.of(document, "", Path()).problem.outputs == ["simulations"]
    with pytest.raises(InputError, match=r"variables.m.over: .* Add \[cases\]"):
        Study.of({**document, "variables": {"m": {"low": 0, "high": 1, "over": ["rpm"]}}}, "", Path())


def test_cells_are_numbered_in_order_of_first_appearance():
    rows = [{"rpm": rpm, "gear": gear} for rpm, gear in ((3, "b"), (1, "a"), (3, "a"), (2, "b"))]
    problem = problem_of({"choices": ["x", "y", "z"], "over": ["rpm"]}, rows)
    inputs = map(problem.simulated.inputs, problem.simulations_of(np.array([2.0, 0.0, 1.0])))
    assert problem.space.columns == ["m[0]", "m[1]", "m[2]"] and [x["m"] for x in inputs] == list("zxzy")


@pytest.mark.parametrize(
    ("slopes", "cause"),
    [({"a": 1}, "no two cases share their b"), ({"a": 9, "b": 9}, "the variable's whole range")],
)
def test_slopes_that_limit_nothing_get_a_warning(slopes, cause):
    variable = {"low": 0, "high": 5, "over": ["a", "b"], "max_slope": slopes}
    assert cause in problem_of(variable, [{"a": 0, "b": 0}, {"a": 1, "b": 1}]).warnings[0]
    assert not problem_of({**variable, "max_slope": {"a": 1}}, [{"a": 0, "b": 0}, {"a": 1, "b": 0}]).warnings


@pytest.mark.parametrize("kind", [{}, {"step": 0.25}, {"type": "int"}], ids=["real", "step", "int"])
@pytest.mark.parametrize(
    "slopes", [{"a": 1.3, "b": 0.7}, {"a": [0, math.inf]}, {"a": [-2, -0.3], "b": 1.1}, {"a": 0, "b": [0, 2]}]
)
def test_a_repaired_map_keeps_the_definition_of_its_slopes(kind, slopes):
    rng = np.random.default_rng(3)
    points = rng.permutation(list(itertools.product(range(6), range(4))))[:15].tolist()
    variable = {"low": -10, "high": 10, "over": ["a", "b"], "max_slope": slopes, **kind}
    problem = problem_of(variable, [{"a": a, "b": b} for a, b in points])
    limits = [slopes.get(axis, math.inf) for axis in "ab"]
    limits = [limit if isinstance(limit, list) else [-limit, limit] for limit in limits]

    def keeps(genes):
        values = problem.space.decode(genes)["m"]
        for (p, u), (q, v) in itertools.permutations(zip(points, values, strict=True), 2):
            most = sum(
                max(s * (x - y) for s in pair) for x, y, pair in zip(p, q, limits, strict=True) if x != y
            )
            if u - v > most + 1e-9:
                return False
        return all(-10 <= value <= 10 for value in values)

    repaired = problem.cases.slopes.repair(problem.space.sample(rng, 12))
    assert all(map(keeps, repaired)) and len(np.unique(repaired, axis=0)) > 1
    assert (problem.cases.slopes.repair(repaired) == repaired).all()
    nudged = np.clip(repaired + (rng.random(repaired.shape) < 0.1), problem.space.low, problem.space.high)
    assert problem.cases.slopes.hold(nudged).tolist() == list(map(keeps, nudged))


def test_objectives_totals_and_worst_values():
    rows = [{"n": 1, "w": 1}, {"n": 2, "w": 3}, {"n": 3, "w": 0}]
    problem = problem_of(
        {"low": 0, "high": 9, "over": ["n"]},
        rows,
        cases={"rows": rows, "weight": "w"},
        totals={"twice": "2 * plain", "plain": "sum(f * m / n)", "ratio": "sum(w) / (first(f) - 1)"},
        objectives={"f": "maximize", "ratio": "minimize"},
        constraints={"g": {"min": 2, "max": 10}, "twice": {"max": 20}},
    )
    values = np.array(
        [[[2, 3], [6, 8], [9, 5]], [[2, 3], [6, 12], [0, 5]], [[1, 3], [1, 3], [1, 3]]], dtype=float
    )
    found = problem.assess(np.array([[1.0, 2.0, 0.0]] * 3), values)
    assert found.objectives[:2].tolist() == [[-5, 4], [-5, 4]]
    assert (found.columns["twice"][0], found.columns["g"][:2].tolist()) == (16, [3, 12])
    assert found.violations.tolist() == [0, pytest.approx(0.2), math.inf]
    assert "totals.ratio is undefined" in problem.totals.why_undefined(np.ones(3), values[2])


def test_a_thinned_front_is_even_and_keeps_its_ends():
    along = np.random.default_rng(0).random(3000) ** 3
    kept = np.sort(along[spread_subset(np.column_stack([along, 1 - along]), 50)])
    assert (len(kept), kept[0], kept[-1]) == (50, along.min(), along.max()) and np.diff(kept).max() < 2 / 49
