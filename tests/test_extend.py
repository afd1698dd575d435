"""Algorithms and problems from another package, found through real entry points."""

import sys

import pytest

from steadyfront import InputError
from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.cli.schema import study_schema
from steadyfront.evaluators.problems import PROBLEMS
from steadyfront.extend import check_algorithm, check_problem

PLUGIN = """
import random
from dataclasses import dataclass
from steadyfront.extend import Algorithm, Benchmark

class Stray(Algorithm):
    def ask(self, count):
        return [self.candidate(genes + 0.5) for genes in self.space.sample(self.rng, count)]
    tell = adopt = snapshot = lambda self, *results: None

@dataclass(frozen=True)
class Slope(Benchmark):
    fault: str = ""
    def tables(self):
        return {"variables": {"x": {"low": 0, "high": 1}}, "objectives": {"f": "maximize"}}
    def evaluate(self, x):
        return {"F" if self.fault == "name" else "f": random.random() if self.fault == "noise" else x["x"]}
    def true_front(self):
        return [[0.5 if self.fault == "front" else 1.0]]
"""
ENTRY_POINTS = """
[steadyfront.algorithms]
stray = plugin:Stray
absent = no_such_module:Absent
[steadyfront.problems]
slope = plugin:Slope
"""


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (metadata := tmp_path / "plugin-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    for registry in (ALGORITHMS, PROBLEMS):
        vars(registry).pop("_all", None)
    yield
    for registry in (ALGORITHMS, PROBLEMS):
        vars(registry).pop("_all", None)
    sys.modules.pop("plugin", None)


def test_a_broken_algorithm_is_told_which_promise_it_breaks():
    with pytest.raises((AssertionError, ValueError), match="stray takes every kind of variable"):
        check_algorithm("stray")
    with pytest.raises(InputError, match="cannot be imported"):
        check_algorithm("absent")


@pytest.mark.parametrize(
    ("fault", "message"),
    [("name", 'returned no "f"'), ("noise", "same outputs"), ("front", "beat its true front")],
)
def test_a_broken_problem_is_told_which_promise_it_breaks(fault, message):
    check_problem("slope")
    with pytest.raises(AssertionError, match=message):
        check_problem("slope", fault=fault)


@pytest.mark.parametrize("name", ["zdt3", "dtlz2", "bnh", "trap5"])
def test_our_own_problems_keep_the_contract(name):
    check_problem(name)


def test_the_schema_knows_what_is_installed():
    cases = study_schema()["properties"]["problem"]["allOf"]
    assert set(cases[-1]["then"]["properties"]) == {"name", "fault"}
