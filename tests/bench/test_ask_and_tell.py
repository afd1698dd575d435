import json

import pytest

from steadyfront import Optimizer
from steadyfront.analysis.report.timeline import timeline
from steadyfront.analysis.run_tables import RunTables

SHEET = "spark,fuel,use,nox\n10,E10,5,1\n10,E10,5,1\n20,E85,3,2\n"


def open_ids(rig):
    return [row["id"] for row in json.loads(rig.type("status runs/rig --json"))["open"]]


def test_commands_days_apart_search_as_one_process_does(rig):
    optimizer = Optimizer(
        variables={"spark": {"low": 0, "high": 40}, "fuel": {"choices": ["E10", "E85"]}},
        objectives={"use": "minimize", "nox": "minimize"},
        algorithm={"name": "nsga2", "population": 6},
        seed=1,
    )
    assert "measure by hand" in rig.type("check rig.toml")
    for _ in range(4):
        rows, trials = rig.measured(rig.ask(4)), optimizer.ask(4)
        assert [(int(row["id"]), float(row["spark"])) for row in rows] == [
            (t.id, t.x["spark"]) for t in trials
        ]
        assert rig.tell(rows) == "4 new results."
        for trial, row in zip(trials, rows, strict=True):
            optimizer.tell(trial, {"use": row["use"], "nox": row["nox"]})
    assert list(rows[0]) == ["id", "spark", "fuel", "use", "nox"]
    assert rig.run.front["id"] == optimizer.front["id"]
    assert (rig.folder / "runs/rig/front.csv").read_text().count("\n") == len(optimizer.front) + 1
    assert json.loads(rig.type("pick runs/rig --json"))
    assert timeline(RunTables.read(rig.folder / "runs/rig")) is None
    assert (
        rig.tell((rig.folder / "runs/rig/evaluations.csv").read_text()) == "0 new results, 16 known already."
    )


def test_each_kind_of_row(rig):
    moved, failed, waiting, bare, cancelled = rig.ask(5)
    rows = [
        moved | {"spark": 12.5, "use": 1, "nox": 2, "remark": "hot", "oil": 90},
        failed | {"status": "Failed", "use": "knock", "error": "it knocked"},
        waiting,
        {"id": bare["id"], "use": 3, "nox": 4},
        cancelled | {"status": "excluded", "spark": "?"},
        {"spark": 7, "fuel": "e85", "use": 5, "nox": 6},
    ]
    assert rig.tell(rows) == "4 new results (1 not asked for), 1 excluded, 1 without outputs."
    table = rig.run.evaluations
    assert table["id"] == [1, 2, 4, 6] and table["status"] == ["ok", "failed", "ok", "ok"]
    assert table["spark"] == [12.5, float(failed["spark"]), float(bare["spark"]), 7]
    assert (table[0]["remark"], table[0]["oil"], table[1]["error"]) == ("hot", 90, "it knocked")
    assert open_ids(rig) == [3] and rig.ask(0) == [waiting] and "1 still open" in rig.type("status runs/rig")
    assert rig.tell(rows) == "0 new results, 5 known already, 1 without outputs."
    assert [row["id"] for row in rig.ask(1)] == ["7"] and "1 from earlier is still open" in rig.said


def test_the_summary_names_the_folder_as_run_does(rig):
    rig.write(SHEET)
    assert "To choose one:   steadyfront pick runs/rig\n" in rig.type("tell rig.toml day.csv")


def test_a_growing_sheet_is_told_again_and_again(rig):
    assert rig.tell(SHEET) == "3 new results (3 not asked for)."
    grown = SHEET + "10,E10,5,1\n30,E10,,\n"
    assert rig.tell(grown) == "1 new result (1 not asked for), 3 known already, 1 without outputs."
    assert rig.run.evaluations["spark"] == [10, 10, 20, 10]

    marked = "spark,fuel,use,nox,status\n10,E10,5,1\n10,E10,5,1,excluded\n20,E85,,,excluded\n10,E10,5,1\n"
    assert rig.tell(marked) == "0 new results, 2 excluded, 2 known already."
    assert rig.tell(marked) == "0 new results, 4 known already."
    assert rig.run.evaluations["spark"] == [10, 10] and rig.run.front["use"] == [5, 5]

    rig.tell(grown)
    assert len(rig.run.evaluations) == 2 and "row 4 stays excluded, as id 3" in rig.said
    assert "2 corrected" in rig.tell(grown, "--replace") and rig.run.evaluations["spark"] == [10, 10, 20, 10]


def test_a_told_id_changes_only_with_replace(rig):
    first, second = rig.measured(rig.ask(2))
    rig.tell([first, second])
    as_excel_saves_it = {name: f"{float(first[name]):.15g}" for name in ("spark", "use", "nox")}
    assert rig.tell([first | as_excel_saves_it]) == "0 new results, 1 known already."
    for change in ({"use": -1}, {"spark": 1}, {"status": "failed"}):
        rig.refuses([second, first | change], "row 3: id 1 has been told with .* add --replace")
    assert rig.tell([first | {"use": -1, "spark": 1}], "--replace") == "0 new results, 1 corrected."
    assert (rig.run.front[0]["use"], rig.run.front[0]["spark"]) == (-1, 1)

    rig.tell([second | {"status": "excluded"}])
    assert rig.run.evaluations["id"] == [1] and open_ids(rig) == [] and rig.ask(1)[0]["id"] == "3"
    rig.refuses([second], "id 2 has been excluded")
    rig.tell([second], "--replace")
    assert json.loads(rig.type("status runs/rig --json"))["evaluations"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": 99}, "row 3, column id: this run has no id 99"),
        ({"id": 1}, "row 3: id 1 is in row 2 too, with other values"),
        ({"nox": ""}, "row 3, column nox: there is no value"),
        ({"nox": "high"}, 'row 3, column nox: "high" is not a number'),
        (
            {"spark": 41},
            "row 3, column spark: 41.0 is outside the range 0 to 40. If that is what was measured",
        ),
        ({"spark": ""}, "row 3, column spark: the cell is empty"),
        ({"status": "faild"}, 'row 3, column status: "faild" is none of'),
    ],
)
def test_a_file_is_taken_whole_or_not_at_all(rig, change, message):
    first, second = rig.measured(rig.ask(2))
    rig.refuses([first, second | change], message)


def test_a_first_file_that_is_refused_leaves_no_run(rig):
    rig.refuses("id,use,nox\n1,2,3\n", "no id 1")
    rig.refuses(SHEET.replace("use,nox", "uses,noxx"), 'no column use. Rename "uses"')
    assert not (rig.folder / "runs/rig").exists()


def test_open_ids_outlive_a_change_of_the_study(rig):
    rows = rig.measured(rig.ask(3))
    rig.edit("high = 40", "high = 45")
    rig.refuses(rows, "a different study.*--carry-over")
    rig.tell([rows[0] | {"spark": 41}], "--carry-over")
    assert open_ids(rig) == [2, 3] and rig.tell(rows[1:]) == "2 new results."


def test_a_stated_budget_counts_what_is_open(rig):
    rig.edit("seed = 1", "evaluations = 5")
    assert len(rig.ask(3)) == 3 and len(rig.ask(3)) == 2 and "the budget of 5 evaluations" in rig.said
    rig.edit("evaluations = 5", "")
    assert len(rig.ask(600)) == 600


def test_formulas_rules_and_units(rig):
    rig.edit("[run]", '[formulas]\nuse = "flow / power"\n[rules]\nsafe = "spark < 35"\n[run]')
    rig.tell("spark [rad],fuel,flow,power,nox\n10,E10,6,2,1\n11,E10,6,0,1\n36,E10,1,2,0\nTotal,,13,4,2\n")
    table = rig.run.evaluations
    assert table["status"] == ["ok", "failed", "failed"] and table["flow"] == [6, 6, 1]
    assert rig.run.front["use"] == [3]
    for remark in ("Row 5 holds totals", "spark is in rad here, but in deg", "it breaks the rule safe"):
        assert remark in rig.said


def test_repeats_are_averaged_unless_their_settings_differ(rig):
    rig.edit("[run]", "[evaluator]\nrepeats = 3\n[run]")
    rows = rig.ask(4) + rig.ask(2)
    assert len({row["spark"] for row in rows[:3]}) == len({row["spark"] for row in rows[3:]}) == 1
    rows[4]["spark"] = 1.5
    rig.tell([row | {"use": use, "nox": -use} for use, row in enumerate(rows)])
    assert rig.run.front["use"] == [1, 3, 4, 5] and rig.run.front["repeats"] == [3, 1, 1, 1]
    assert rig.ask(1)[0]["id"] == "7"


def test_a_grid_goes_on_though_the_rig_misses_its_settings(rig):
    rig.edit('"nsga2"\npopulation = 6', '"grid"\nlevels = 4')
    asked = []
    while rows := rig.ask(3):
        asked += [(row["spark"], row["fuel"]) for row in rows]
        rig.tell(rig.measured([row | {"spark": abs(float(row["spark"]) - 0.1)} for row in rows]))
        rig.tell(SHEET)
        assert len(asked) <= 8
    assert len(set(asked)) == 8


def test_a_row_belongs_to_the_case_of_its_id_or_case(rig):
    rig.use_cases()
    slow, fast = rig.measured(rig.ask(2))
    assert list(slow)[:4] == ["id", "case", "rpm", "spark"]
    rig.refuses([slow | {"case": 1}], "asked for case 0, not 1")
    rig.refuses("rpm,spark,use,nox\n1998,5,1,1\n", "row 2.*a column case")
    rig.tell([slow | {"spark": 3}, fast | {"rpm": 1998, "spark": 4}])
    (design,) = rig.run.front
    assert (design["spark[0]"], design["spark[1]"], design["simulations"]) == (3, 4, [1, 2])
    assert design["nox"] == pytest.approx(0.75 * slow["nox"] + 0.25 * fast["nox"])
    rig.tell("case,rpm,spark,use,nox\n1,2003,5,0,0\n,1000,6,0,0\n")
    table = rig.run.evaluations
    assert table["rpm"] == [1000, 2000, 2000, 1000] and table["output.rpm"] == [None, 1998, 2003, None]


@pytest.mark.parametrize("algorithm", ['"nsga2"\npopulation = 6', '"auto"'])
def test_cases_measured_one_at_a_time_make_whole_designs(rig, algorithm):
    rig.use_cases()
    rig.edit('"nsga2"\npopulation = 6', algorithm)
    for _ in range(6):
        rig.tell(rig.measured([row | {"spark": round(float(row["spark"]), 1)} for row in rig.ask(1)]))
    sparks = dict(zip(rig.run.evaluations["id"], rig.run.evaluations["spark"], strict=True))
    assert len(rig.run.front) >= 1
    for design in rig.run.front:
        assert [design["spark[0]"], design["spark[1]"]] == [sparks[id] for id in design["simulations"]]


def test_a_simulator_can_finish_what_was_asked_by_hand(rig):
    (rig.folder / "sim.py").write_text("def f(x): return {'use': x['spark'], 'nox': -x['spark']}")
    rig.edit("[run]", '[evaluator]\npython = "sim.py:f"\n[run]')
    rows = rig.ask(3)
    rig.tell(rig.measured(rows[:1]))
    rig.type("run rig.toml --inline --evaluations 5")
    assert rig.run.evaluations["worker"] == ["bench", *["inline"] * 4] and open_ids(rig) == []
    assert rig.run.evaluations["spark"][:3] == [float(row["spark"]) for row in rows]
