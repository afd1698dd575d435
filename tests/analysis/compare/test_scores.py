import numpy as np
import pytest

from steadyfront.analysis.compare.experiment import Experiment, parse_entry
from steadyfront.analysis.compare.page import render
from steadyfront.analysis.compare.plan import plan
from steadyfront.analysis.compare.scoring import Scorer, known_front, score
from steadyfront.analysis.compare.simulators import Clock
from steadyfront.analysis.compare.summary import holm, quartiles, summarize
from steadyfront.analysis.compare.trial_result import TrialResult
from steadyfront.protocols.results import Result


def plan_of(folder, **problem):
    return plan(Experiment({"p": problem}, {"random": {}}), folder, folder)[0]


def scored(folder, experiment, points_of):
    """Scores made-up runs, whose only set is `points_of(problem, configuration, seed)`."""
    (folder / "trials").mkdir()
    problems = plan(experiment, folder, folder)
    for problem in problems:
        for row, trials in problem.trials.items():
            for trial in trials:
                points = np.array(points_of(problem.label, row, trial.seed), dtype=float)
                sizes = np.full(2, len(points))
                TrialResult(np.array([1]), np.vstack([points, points]), sizes, 1, 0, 0, 1.0).save(trial.file)
    return [score(problem, experiment) for problem in problems]


def test_options_on_the_command_line_may_hold_lists_and_tables():
    assert parse_entry("nsga2") == {"name": "nsga2"}
    table = parse_entry("m:coding=gray, schedule=[{generation=5,alpha=1},{generation=9}],rate=0.5")
    schedule = [{"generation": 5, "alpha": 1}, {"generation": 9}]
    assert table == {"name": "m", "coding": "gray", "schedule": schedule, "rate": 0.5}


def test_holms_correction_by_hand():
    assert holm(np.array([0.04, 0.01, 0.035, np.nan])) == pytest.approx([0.105, 0.04, 0.105, 1])


def test_quartiles_bear_runs_that_found_nothing():
    assert quartiles(np.array([4.0, 1, 2, 3, 5])).tolist() == [2, 3, 4]
    assert quartiles(np.array([1, 2, 3, np.inf])).tolist() == [1.75, 2.5, np.inf]


def test_hypervolume_is_in_the_scale_of_the_known_front(tmp_path):
    problem = plan_of(tmp_path, name="zdt1")
    front = known_front(problem)
    scorer = Scorer(problem, [front], normalize=True)
    assert scorer.measure("hypervolume", front) == pytest.approx(0.21 + 2 / 3, abs=1e-3)
    assert scorer.measure("nondominated-share", front) == pytest.approx(1 / 3 / 1.21, abs=1e-3)
    assert Scorer(problem, [front, np.array([[0.5, 3]])], True).corner == pytest.approx([3.3, 3.3])


def test_an_unknown_front_is_pooled_and_a_reference_point_has_the_users_signs(tmp_path):
    problem = plan_of(tmp_path, name="knapsack", reference_point=[0, 0])
    runs = [np.array([[-10.0, -100]]), np.array([[-20.0, -50], [-5, -60]])]
    raw, scaled = Scorer(problem, runs, normalize=False), Scorer(problem, runs, normalize=True)
    assert raw.front.tolist() == [[-20, -50], [-10, -100]]
    assert raw.measure("nondominated-share", runs[0]) == 0.5
    assert raw.measure("igd", runs[0]) == pytest.approx(np.hypot(10, 50) / 2)
    assert scaled.measure("igd", runs[0]) == pytest.approx(np.hypot(1, 1) / 2)


def test_hypervolume_is_estimated_for_many_objectives(tmp_path):
    scorer = Scorer(plan_of(tmp_path, name="dtlz2", objectives=8), [], normalize=True)
    assert scorer.measure("hypervolume", np.full((1, 8), 0.1)) == pytest.approx(1, rel=0.05)


def test_a_study_that_changes_a_built_in_problem_has_no_known_front(tmp_path):
    (tmp_path / "study.toml").write_text('[problem]\nname = "zdt1"\n')
    assert known_front(plan_of(tmp_path, study="study.toml")) is not None
    for change in ({"variables.x.high": 0.5}, {"constraints.f1.min": 0.5}, {"rules.r": "x[0] > 0.5"}):
        assert known_front(plan_of(tmp_path, study="study.toml", **change)) is None


def test_verdicts_follow_each_indicators_direction_and_baseline(tmp_path):
    indicators = ("hypervolume", "gd", "coverage")
    experiment = Experiment({"zdt1": {}}, {"nsga2": {}, "spea2": {}}, in_flight=(1, 8), indicators=indicators)

    def points_of(problem, row, seed):
        return [[0.5, 0.5 + seed / 1000 + 0.2 * (row.algorithm == "nsga2" and row.in_flight == 1)]]

    rows = summarize(scored(tmp_path, experiment, points_of)[0])
    tests = [(None, None), ("nsga2", "better"), ("nsga2", "better"), ("spea2", "unclear")]
    assert [(row.against, row.verdict) for row in rows[:8]] == 2 * tests
    assert rows[0].median == pytest.approx(0.6 * (0.6 - 0.2055))
    # Ten values all above ten others, in the first of three tests.
    assert rows[1].p == pytest.approx(3 * 1.8267e-4, rel=1e-3)
    assert [row.median for row in rows[8:]] == [0, 1, 1, 1]


def test_each_problem_gets_its_own_plots_and_labels_stay_text(tmp_path):
    algorithms = {"<img src=x>": {"name": "random"}}
    experiment = Experiment({"zdt1": {}, "zdt2": {}}, algorithms, seeds=1, indicators=("cpu", "spread"))
    scores = scored(tmp_path, experiment, lambda problem, *_: [[0, 1], [int(problem[-1]) + 0.125, 1]])
    page = render(scores, [row for each in scores for row in summarize(each)], "front")
    _, first, second = page.rpartition("<h1>")[2].split("<h2>")
    assert '"x":[1.125]' in first
    assert '"x":[2.125]' in second
    assert "<img" not in first
    assert "\\u003cimg" not in first


def test_clustered_durations_slow_one_end_of_the_front():
    clock, plain = Clock("clustered", 1), Clock("random", 1)
    results = [Result(0, 0, np.zeros(1), np.array([f1, 10.0 - f1]), 0) for f1 in (1, 10, 3.9, 4.1, 9)]
    assert [round(clock.duration(r) / plain.duration(r)) for r in results] == [10, 1, 10, 1, 1]
