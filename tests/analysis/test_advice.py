"""What the summary and `pick` say beyond the numbers: crowded bounds, binding limits and missing cases."""

import re

import pytest

import steadyfront
from steadyfront.analysis.bounds import bounds_advice
from steadyfront.analysis.pick import pick
from steadyfront.analysis.report.content import content
from steadyfront.analysis.run_tables import RunTables
from steadyfront.cli.choice import print_choice
from steadyfront.cli.summary import print_summary
from tests.analysis.maps.studies import POINTS, TIMING, calibrate, simulate
from tests.analysis.stored import store


def front_with(folder, variable, values):
    """A front with one design for each of these values of `t`."""
    return store(
        folder,
        lambda x: {"f": x["a"], "g": -x["a"]},
        [{"a": 1 + index, "t": value} for index, value in enumerate(values)],
        variables={"a": {"low": 0, "high": 10}, "t": variable},
        objectives={"f": "minimize", "g": "minimize"},
    )


def test_the_summary_and_the_report_name_a_bound_that_most_of_the_front_sits_on(tmp_path, capsys):
    run = front_with(tmp_path, {"low": 400, "high": 520, "unit": "K"}, [400, 400.5, 401, 450])
    print_summary(run, as_json=False)
    said = capsys.readouterr().out
    for text in (said, "\n".join(content(run)["overview"]["bounds"])):
        assert "t is at low = 400 K in 75% of the designs" in text
        assert "low = 370 for t" in text and "--carry-over" in text
    assert re.search(r"\bt\n +K\n", said)


@pytest.mark.parametrize(
    ("variable", "values", "advice"),
    [
        ({"low": 400, "high": 520}, [400, 400, 450, 520], None),
        ({"low": 3, "high": 3}, [3, 3], None),
        ({"low": 3, "high": 9, "only_if": "a > 2"}, [3, 3, 3, 5], None),
        ({"low": 3, "high": 9, "only_if": "a > 1"}, [3, 3, 3, 3], "in 75%"),
        ({"type": "bool"}, [True, True], None),
        ({"choices": [1, 2, 3]}, [1, 1], None),
        ({"low": 1e-6, "high": 1, "log": True}, [1e-4, 1e-3], None),
        ({"low": 1e-6, "high": 1, "log": True}, [1e-6, 1e-6], "low = 1e-07"),
        ({"low": 0.2, "high": 100}, [0.2, 0.2], "low = 0.1 "),
        ({"low": 14, "high": 22, "step": 1.5}, [21.5, 21.5], "high = 23.5"),
        ({"type": "int", "low": 1, "high": 4}, [4, 4], "high = 5"),
        (
            {"low": 0, "high": 1, "size": 3},
            [[0, 0, 0.5]] * 2,
            "t, in 2 of its 3 values, is at low = 0 in 100%",
        ),
    ],
)
def test_advice_suits_the_kind_of_variable(tmp_path, variable, values, advice):
    lines = bounds_advice(front_with(tmp_path, variable, values))
    assert advice in "\n".join(lines) if advice else not lines


def test_each_kind_of_limit_binds_where_it_is_reached(tmp_path, capsys):
    timings = {(1000, 2): 12, (2000, 2): 9, (3000, 2): 8, (1000, 8.5): 9}
    tables = store(
        tmp_path,
        lambda x: {"use": 1, "noise": 76 + x["load"] + x["timing"] / 3},
        [{"rpm": rpm, "load": load, "timing": timing} for (rpm, load), timing in timings.items()],
        whole=[(1, 2, 3, 4)],
        variables={"timing": TIMING},
        cases={"rows": [{"rpm": rpm, "load": load} for rpm, load in timings]},
        totals={"mean_noise": "mean(noise)"},
        objectives={"use": "minimize"},
        constraints={"noise": {"max": 87.6}, "mean_noise": {"max": 90}},
    )
    binding = steadyfront.load(tmp_path).pick().binding
    assert binding == {"noise <= 87.6": [3], "timing <= 12": [0], "slope of timing": [0, 1]}
    print_choice(tables, pick(tables))
    assert re.search(
        r"noise <= 87.6 +in case 3\n.*\n +slope of timing +in cases 0, 1", capsys.readouterr().out
    )


def test_a_cell_that_is_switched_off_is_at_no_bound(tmp_path):
    store(
        tmp_path,
        lambda x: {"use": 1},
        [{"load": 1, "egr": 0.1}, {"load": 2, "egr": 0.1}],
        whole=[(1, 2)],
        variables={"egr": {"low": 0.1, "high": 0.4, "over": ["load"], "only_if": "load > 1"}},
        cases={"rows": [{"load": 1}, {"load": 2}]},
        objectives={"use": "minimize"},
    )
    assert steadyfront.load(tmp_path).pick().binding == {"egr >= 0.1": [1]}


@pytest.mark.parametrize(
    ("total", "reason"),
    [
        ("mean(use) / min(use)", "In design 1, totals.all is undefined"),
        ("sum(use)", "design 1, 1 of 2 cases has a broken constraint: 1 (load = 2)."),
    ],
)
def test_a_run_whose_whole_designs_all_fail_says_why(tmp_path, capsys, total, reason):
    tables = store(
        tmp_path,
        lambda x: {"use": x["load"] - 1, "noise": x["load"] * x["egr"]},
        [{"load": 1, "egr": 3}, {"load": 2, "egr": 3}, {"load": 2, "egr": 1}],
        whole=[(1, 2)],
        variables={"egr": {"low": 0, "high": 4}},
        cases={"rows": [{"load": 1}, {"load": 2}]},
        totals={"all": total},
        objectives={"all": "minimize"},
        constraints={"noise": {"max": 5}},
    )
    print_summary(tables, as_json=False)
    assert reason in capsys.readouterr().out and reason in content(tables)["overview"]["missing"]


def stall_at_3000(x):
    if x["rpm"] == 3000:
        raise RuntimeError("misfire")
    return simulate(x)


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        ({"evaluations": 3}, "2 of 5 cases have no simulation yet"),
        ({"simulate": stall_at_3000}, "1 of 5 cases has only failed simulations: 2 (rpm = 3000, load = 8.5)"),
        ({"noise": 78.5}, "3 of 5 cases have no simulation that keeps the constraints: 0 (rpm = 2000"),
    ],
)
def test_a_run_without_a_front_says_which_cases_lack_what(tmp_path, capsys, change, missing):
    run = calibrate(tmp_path, {"timing": TIMING}, POINTS, **change)
    print_summary(tables := RunTables.read(run.folder), as_json=False)
    assert missing in capsys.readouterr().out and missing in content(tables)["overview"]["missing"]
    with pytest.raises(steadyfront.RunError, match=re.escape(missing)):
        run.pick()
