"""Random schedules of everything that can go wrong. `World` checks the invariants after each step."""

import os
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.orchestrator.scheduling import health
from steadyfront.protocols.study import Study
from steadyfront.storage import writer
from tests.orchestrator.world import World, simulate

SCHEDULES = int(os.environ.get("SCHEDULES", 40))
"""For each part. Raise it for a longer search."""


@pytest.fixture(autouse=True)
def in_memory(monkeypatch):
    """Thousands of journals are too slow on a disk."""
    if os.access("/dev/shm", os.W_OK):
        monkeypatch.setattr(tempfile, "tempdir", "/dev/shm")


def study(algorithm=None, evaluator=None, step=None, **run):
    unit = {"low": 0, "high": 1, "step": step}
    document = {
        "variables": {"a": unit, "b": unit},
        "objectives": {"f": "minimize", "g": "minimize"},
        "evaluator": evaluator or {},
        "algorithm": algorithm or {"name": "nsga2", "population": 4},
        "run": {"seed": 1, **run},
    }
    return Study.of(document, "study", Path())


def play(study, seed, rough_steps, harmful=True, faulty=False):
    with tempfile.TemporaryDirectory() as folder:
        world = World(study, Path(folder), seed, harmful, faulty)
        return world, world.run(rough_steps)


def under_three_schedules(chosen):
    return [play(chosen, seed, rough_steps, harmful=False) for seed, rough_steps in enumerate((0, 400, 400))]


@pytest.mark.parametrize("part", range(4))
def test_nothing_is_lost_or_counted_twice_under_any_schedule(part, monkeypatch):
    monkeypatch.setattr(writer, "is_on_local_disk", lambda path: part % 2)
    evaluator = {"timeout": 50, "retries": part % 3, "repeats": 1 + part // 3}
    chosen = study(evaluator=evaluator, step=0.125 if part == 1 else None, evaluations=7)
    seen = Counter()
    for seed in range(3 * SCHEDULES * part, 3 * SCHEDULES * (part + 1)):
        world, stored = play(chosen, seed, rough_steps=60)
        assert sorted(stored.results.ids) == list(range(1, 8))
        assert len({genes.tobytes() for genes in stored.genes}) == len(stored.genes)
        seen += world.seen
    for event in ("die", "stall", "reconnect", "repeat", "restart", "batch", "failed", "timeout"):
        assert seen[event] > 10, f"the schedules hardly ever had a {event}"


@pytest.mark.parametrize("part", range(3))
def test_no_design_is_charged_for_a_bad_worker_an_outage_or_a_reconnect(part, monkeypatch):
    # These runs are as short as can be, but may spend on checks as if they were long.
    monkeypatch.setattr(health, "SPARE_SHARE", 1)
    chosen = study(evaluator={"retries": part % 2}, evaluations=12, reproducible=part == 2)
    seen = Counter()
    for seed in range(SCHEDULES * part, SCHEDULES * (part + 1)):
        world, stored = play(chosen, seed, rough_steps=150, harmful=False, faulty=True)
        assert sorted(stored.results.ids) == list(range(1, 13))
        if "ok" not in stored.results.statuses:
            assert world.scheduler.rules.verdict(world.scheduler.completion()).reason == "failures"
            continue
        for (a, b), error in zip(stored.genes[stored.design_rows], stored.results.errors, strict=True):
            assert error == ("" if simulate({"id": 0, "x": {"a": a, "b": b}}) else "misfire"), seed
        seen += world.seen + Counter(stored.facts.get("health", {}))
    for event in ("spoil", "black_out", "reconnect", "leave", "check", "machine_failures"):
        assert seen[event] > 25, f"the schedules hardly ever had a {event}"


@pytest.mark.parametrize("name", ALGORITHMS.built_in)
def test_a_reproducible_run_is_the_same_under_every_schedule(name):
    small = {"population": 6} if name in ("nsga2", "spea2", "pesa2", "mocs", "similarity-mating") else {}
    chosen = study({"name": name, **small}, step=0.05, evaluations=45, reproducible=True, window=5)
    runs = under_three_schedules(chosen)
    assert sum(world.seen["restart"] for world, _ in runs) > 5
    designs = [stored.genes[:45].tolist() for _, stored in runs]
    assert designs[0] == designs[1] == designs[2]


def test_an_ordinary_run_does_depend_on_those_schedules():
    chosen = study({"name": "nsga2", "population": 6}, step=0.05, evaluations=45)
    runs = under_three_schedules(chosen)
    assert len({stored.genes[:45].tobytes() for _, stored in runs}) > 1


@pytest.mark.parametrize("algorithm", [None, {"name": "grid", "levels": 3}], ids=["nsga2", "grid"])
def test_a_search_that_runs_out_of_designs_waits_for_every_simulation(algorithm):
    chosen = study(algorithm, evaluator={"repeats": 2}, step=0.5, evaluations=100)
    for seed in range(8):
        _, stored = play(chosen, seed, rough_steps=40, harmful=False)
        assert sorted(stored.results.ids) == list(range(1, 19))


def test_a_run_is_not_complete_while_designs_wait_to_be_released(tmp_path):
    world = World(study({"name": "grid", "levels": 2}, evaluations=100), tmp_path, seed=1)
    world.scheduler.think(10)
    assert world.scheduler.completion() is None and len(world.scheduler.release()) == 4
    world.writer.close()
