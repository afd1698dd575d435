"""Real runs with cases. Each front is checked against the simulator's own log."""

import json

import pytest

import steadyfront
from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.analysis.overview import overview
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.errors import InputError
from tests.cases.engine import POINTS, audit, front_in, logged, write_engine, write_points
from tests.orchestrator.runs import designs, run
from tests.support import processes_in, read_csv, wait_for

SEARCHES = ["auto", "nsga2"]


@pytest.fixture(autouse=True)
def brief_modelling(monkeypatch):
    """`auto` turns early to its cheaper ways, as it would in a long run."""
    monkeypatch.setattr("steadyfront.algorithms.auto_cases.algorithm.FIRST_CELLS", 30)
    monkeypatch.setattr("steadyfront.algorithms.auto_cases.algorithm.FIRST_CELLS_A_CASE", 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS.built_in)
def test_every_algorithm_gives_a_front_that_was_really_simulated(tmp_path, algorithm):
    tables = run(write_engine(tmp_path, algorithm), 150)
    log = logged(tmp_path)
    audit(front_in(tmp_path / "out/front.csv"), log)
    # A health check is the only reason to simulate a setting again.
    assert len(log) - len({json.dumps(call["x"]) for call in log}) <= overview(tables)["checks"] < 0.02 * 150
    assert tables.stored.spent == 150
    assert list(log[0]["x"]) == ["compression", "boost", "timing", "rpm", "load"]
    rows = read_csv(tmp_path / "out/evaluations.csv")
    assert all((int(row["rpm"]), int(row["load"])) == POINTS[int(row["case"])][:2] for row in rows)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_the_front_is_true_after_kills_and_resumes(tmp_path, background, algorithm):
    study = write_engine(tmp_path, algorithm)
    for calls in (70, 130):
        process = background(
            "run", "study.toml", "--out", "out", "--workers=3", env={"SIMULATION_SECONDS": "0.02"}
        )
        wait_for(
            lambda calls=calls: len(logged(tmp_path)) >= calls and RunTables.read(tmp_path / "out").front
        )
        process.kill()
        wait_for(lambda: not processes_in(tmp_path))
        killed = RunTables.read(tmp_path / "out")
        audit(killed.front, logged(tmp_path))
    resumed = run(study, killed.stored.spent + 40, keys={"run.seed": killed.stored.facts["seed"]})
    audit(front_in(tmp_path / "out/front.csv"), logged(tmp_path))
    now = {row["id"]: row for row in resumed.designs.table}
    assert all(now[row["id"]] == row for row in killed.front)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_reproducible_run_is_the_same_on_workers_inline_and_in_two_parts(tmp_path, algorithm):
    study, keys = write_engine(tmp_path, algorithm), {"run.reproducible": True}
    whole = run(study, 120, "whole", keys=keys)
    spread = run(study, 120, "spread", inline=False, keys={**keys, "run.workers": 3})
    assert designs(spread) == designs(whole) and spread.front == whole.front
    run(study, 53, keys=keys)
    extended = run(study, 120, keys=keys)
    assert designs(extended) == designs(whole) and "diverged" not in extended.notices


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_repeats_are_averaged_in_each_case(tmp_path, monkeypatch, algorithm):
    monkeypatch.setenv("NOISE", "0.5")
    tables = run(write_engine(tmp_path, algorithm, "repeats = 2"), 160)
    audit(tables.front, logged(tmp_path))
    assert len(tables.front[0]["simulations"]) == 12


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_new_weights_and_a_new_order_cost_no_simulation_and_a_new_case_only_its_own(tmp_path, algorithm):
    study = write_engine(tmp_path, algorithm)
    run(study, 120)
    points = [(rpm, load, 40 - weight) for rpm, load, weight in reversed(POINTS)]
    write_points(tmp_path, points)
    with pytest.raises(InputError, match=r"cases\.weight was .* --carry-over"):
        run(study, 120)
    calls = len(logged(tmp_path))
    audit(run(study, 120, carry_over=True).front, logged(tmp_path), points)
    assert len(logged(tmp_path)) == calls

    write_points(tmp_path, points := [(2500, 4, 15), *points])
    assert not run(study, 120, carry_over=True).front
    audit(run(study, 125).front, logged(tmp_path), points)

    write_points(tmp_path, points[:-1])
    with pytest.raises(InputError, match="there is no case with rpm = 1000, load = 2"):
        run(study, 130, carry_over=True)


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("source", ["out", "out/evaluations.csv"])
def test_a_warm_start_matches_cases_by_their_columns(tmp_path, algorithm, source):
    study = write_engine(tmp_path, algorithm)
    first = run(study, 100)
    write_points(tmp_path, points := POINTS[::-1])
    log = logged(tmp_path)
    second = run(study, 1, "second", warm_start=tmp_path / source)
    audit(second.front, [*log, *logged(tmp_path)], points, by_id=False)
    assert second.evaluations["case"][:100] == [5 - case for case in first.evaluations["case"]]
    assert source != "out" or min(second.front["fuel"]) <= min(first.front["fuel"]) * (1 + 1e-12)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_whole_designs_in_a_warm_start_are_simulated_first(tmp_path, algorithm):
    study = write_engine(tmp_path, algorithm)
    names = ["compression", *(f"boost[{i}]" for i in range(3)), *(f"timing[{i}]" for i in range(6))]
    rows = [names, [18, 1.5, 1.6, 1.7, 0, 1, 2, 0, 1, 2], [18, 1.5, 1.6, 1.7, 0, 1, 2, 0, 1, -1]]
    (tmp_path / "base.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    front = run(study, 7, warm_start=tmp_path / "base.csv").front
    audit(front, logged(tmp_path))
    assert front["timing[5]"] == [2, -1]


def bowl(x):
    if x["point"] == "b" and x["level"] == 0:
        raise RuntimeError("misfire")
    return {"cost": x["level"], "loss": (3 - x["level"]) * {"a": 1, "b": 2, "c": 5}[x["point"]]}


@pytest.mark.parametrize("algorithm", [*SEARCHES, "random"])
def test_few_simulations_make_many_designs_and_a_misfire_rules_out_only_its_own(algorithm):
    result = steadyfront.optimize(
        bowl,
        variables={"level": {"type": "int", "low": 0, "high": 3, "over": ["point"]}},
        cases={"rows": [{"point": name} for name in "abc"]},
        totals={"spent": "sum(cost)", "lost": "sum(loss)"},
        objectives={"spent": "minimize", "lost": "minimize"},
        **{"algorithm": algorithm, "seed": 1, "inline": True, "quiet": True},
    )
    assert len(result.evaluations) == 12 and result.evaluations["status"].count("failed") == 1
    assert result.front["spent"] == list(range(1, 10))
    assert result.front["lost"] == [22, 17, 12, 7, 5, 3, 2, 1, 0]


def test_a_total_that_names_no_output_fails_by_name_and_keeps_what_was_simulated(tmp_path):
    study = write_engine(tmp_path)
    broken = run(study, 18, keys={"totals.worst_soot": "max(sooot)"})
    assert 'totals.worst_soot uses "sooot"' in broken.evaluations[0]["error"]
    assert "Did you mean soot?" in broken.evaluations[0]["error"]
    mended = run(study, 18, carry_over=True)
    assert mended.evaluations["status"].count("ok") == len(logged(tmp_path)) > 10


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_stagnation_counts_simulations_since_a_design_improved(algorithm):
    result = steadyfront.optimize(
        lambda x: {"f": 1.0},
        variables={"a": {"low": 0, "high": 1}},
        cases={"rows": [{"n": n} for n in range(30)]},
        objectives={"f": "minimize"},
        **{"algorithm": algorithm, "stagnation": 20, "seed": 1, "inline": True, "quiet": True},
    )
    assert 50 <= len(result.evaluations) <= 65 and result.front


def test_a_rule_that_no_case_can_keep_ends_the_run_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr("steadyfront.orchestrator.stopping.MOST_BROKEN_IN_A_ROW", 200)
    tables = run(write_engine(tmp_path, "random"), 50, keys={"rules.safe": "load < 5"})
    assert "broke a rule, most often safe" in tables.conclusion.ending.message and not tables.evaluations
