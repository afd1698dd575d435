import io
import re

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from steadyfront.analysis.trend import Trend
from steadyfront.cli.dashboard import Dashboard
from steadyfront.cli.glyphs import scatter
from steadyfront.orchestrator.progress import Progress
from steadyfront.pareto.indicators import hypervolume
from steadyfront.protocols.problem import Problem

CURVE = np.column_stack([np.linspace(0, 1, 30), (1 - np.linspace(0, 1, 30)) ** 2])


class Screen:
    def __init__(self, objectives, width=100, height=30, encoding="utf-8"):
        self.file = io.TextIOWrapper(io.BytesIO(), encoding=encoding, errors="replace", newline="")
        console = Console(file=self.file, width=width, height=height, force_terminal=True, _environ={})
        problem = Problem.of(variables={"x": {"type": "bool"}}, objectives=objectives)
        self.dashboard = Dashboard(problem, console)

    def after(self, spent, front, failure=""):
        self.taken()
        self.dashboard.progress(Progress(spent, 200, 3, front, 2, 4, 10.0, 90.0, 5.0, failure))
        return re.sub(r"\x1b\[[\d;?]*[A-Za-z]|\r", "", self.taken())

    def taken(self):
        self.file.seek(0)
        text = self.file.read()
        self.file.seek(0)
        self.file.truncate()
        return text


@pytest.fixture
def screen():
    made = []
    yield lambda *arguments, **options: made.append(Screen(*arguments, **options)) or made[-1]
    for one in reversed(made):
        one.dashboard.close()


def test_it_shows_all_that_a_user_watches_for(screen):
    shown = screen({"cost": "minimize", "[bold]gain": "maximize"})
    assert "no feasible design yet" in shown.after(1, np.empty((0, 2)))
    shown.after(50, CURVE - 4.9)
    text = shown.after(100, CURVE - 5, "Evaluation 7 failed: [/red] \x1b]0;title\x07")
    for part in (
        "100/200 evaluations, 5/s, 90 s left, 3 failed, front of 30",
        "2/4 busy",
        "[bold]gain (max)",
    ):
        assert part in text
    assert "[bold]gain 5\n" in text
    assert re.search(r"hypervolume +▁.*█", text)
    assert re.search("[⠁-⣿]", text)
    assert r"[/red] \x1b]0;title\x07" in text


@pytest.mark.parametrize("objectives", [1, 2, 10])
@pytest.mark.parametrize(
    ("width", "height", "encoding"), [(20, 6, "utf-8"), (50, 24, "ascii"), (160, 14, "utf-8")]
)
def test_it_fits_any_terminal(screen, objectives, width, height, encoding):
    names = {f"a rather long name, number {n}": "minimize" for n in range(objectives)}
    shown = screen(names, width, height, encoding)
    front = np.random.default_rng(0).random((1 if objectives == 1 else 50, objectives))
    shown.after(10, front + 1)
    lines = shown.after(20, front, "failed " * 40).split("\n")
    assert 2 < len(lines) < height
    assert max(map(cell_len, lines)) < width


def test_a_replay_is_drawn_only_now_and_then(screen, monkeypatch):
    shown = screen({"cost": "minimize"})
    monkeypatch.setattr("steadyfront.cli.dashboard._REPLAY_SECONDS", 1000)
    for done in range(500):
        shown.dashboard.replaying(done, 500)
    assert shown.taken().count("Replaying") == 1


def test_dots_land_in_their_corners():
    assert scatter(np.array([[0, 5], [9, -1]]), 3, 2) == ["⠁  ", "  ⢀"]


def test_the_trend_stays_small_and_true():
    trend = Trend(2)
    for spent in range(1, 501):
        trend.add(spent, CURVE + 1 / spent)
    assert len(trend.counts) <= 33
    assert (trend.counts[0], trend.counts[-1]) == (1, 500)
    assert max(np.diff(trend.counts)) < 60
    assert trend.volumes == sorted(trend.volumes)
    assert trend.volumes[-1] == pytest.approx(hypervolume(CURVE, np.full(2, 1.1)) / 1.21, rel=0.1)
