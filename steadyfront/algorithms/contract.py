"""What every algorithm must do. Each check takes a study's [algorithm] table and raises if it is broken."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Result

Table: TypeAlias = Mapping[str, Any]
Simulator: TypeAlias = Callable[[dict[str, Any]], Outputs | None]

_TWO_GOALS = {"near": "minimize", "far": "minimize"}
_REALS = {"x": {"low": -1, "high": 3, "size": 5}}
_EVERY_KIND = {
    **_REALS,
    "gap": {"low": 1e-6, "high": 1e-2, "log": True},
    "egr": {"low": 0, "high": 0.4, "step": 0.01},
    "pulses": {"type": "int", "low": -2, "high": 4},
    "fuel": {"choices": ["E10", "E85", "H2"]},
    "valves": {"type": "bool", "size": 3},
    "order": {"type": "permutation", "size": 5},
    "fixed": {"low": 2, "high": 2},
}


def _spheres(design: dict[str, Any]) -> Outputs:
    x = np.array(design["x"])
    return {"near": float((x**2).sum()), "far": float(((x - 0.5) ** 2).sum()), "first": float(x[0])}


def _digest(design: dict[str, Any]) -> Outputs:
    """Conflicting outputs for a design of any kind."""
    codes = np.frombuffer(repr(design).encode(), dtype=np.uint8)
    waves = np.sin(codes @ np.arange(len(codes)) * np.arange(1, 6))
    return dict(zip(("near", "far", "third", "fourth", "fifth"), waves.tolist(), strict=True))


def _require(condition: object, promise: str) -> None:
    if not condition:
        raise AssertionError(f"An algorithm must {promise}.")


class _Trial:
    """Drives an algorithm as the orchestrator does, with results in random order."""

    def __init__(self, table: Table, simulate: Simulator = _spheres, seed: int = 1, **tables: Table) -> None:
        usual: dict[str, Table] = {"variables": _REALS, "objectives": _TWO_GOALS}
        self.problem = Problem.of(**usual | tables)
        self.algorithm = create_algorithm(table, self.problem, seed)
        self.simulate = simulate
        self.results: list[Result] = []
        self.out: list[Candidate] = []
        self._ids: dict[bytes, int] = {}
        self._order = np.random.default_rng(0)

    def run(self, count: int, in_flight: int = 1) -> "_Trial":
        for _ in range(count):
            while (wanted := in_flight - len(self.out)) > 0:
                candidates = self.algorithm.ask(wanted)
                _require(1 <= len(candidates) <= wanted, "give from 1 to `count` candidates at once")
                self.out += candidates
            self.results.append(self.evaluate(self.out.pop(self._order.integers(len(self.out)))))
            self.algorithm.tell(self.results[-1])
        return self

    def evaluate(self, candidate: Candidate) -> Result:
        space, genes = self.problem.space, candidate.genes
        design = space.decode(genes)
        _require(np.array_equal(space.encode(design), genes), "stay within the design space")
        if broken := self.problem.broken_rules(genes):
            return Result(candidate.number, NO_ID, genes, None, sum(broken.values()))
        id = self._ids.setdefault(genes.tobytes(), len(self._ids) + 1)
        return self.problem.result(candidate.number, id, genes, self.simulate(design))

    def history(self) -> list[list[float]]:
        return [result.genes.tolist() for result in self.results]


def takes_every_kind_of_variable(table: Table) -> None:
    _Trial(table, variables=_EVERY_KIND).run(220, in_flight=3)
    for name, variable in _EVERY_KIND.items():
        _Trial(table, _digest, variables={name: variable}).run(120)


def takes_one_objective_or_many(table: Table) -> None:
    for names in (["near"], list(_digest({}))):
        _Trial(table, _digest, objectives=dict.fromkeys(names, "maximize")).run(220)


def never_waits_for_results(table: Table) -> None:
    trial = _Trial(table).run(150, in_flight=300)
    numbers = [candidate.number for candidate in trial.out] + [result.candidate for result in trial.results]
    _require(len(set(numbers)) == len(numbers), "give each candidate a number of its own")


def survives_failures_constraints_and_rules(table: Table) -> None:
    def flaky(design: dict[str, Any]) -> Outputs | None:
        return None if design["x"][1] > 1.5 else _spheres(design)

    limits: dict[str, Table] = {"constraints": {"first": {"min": 1}}, "rules": {"sum": "x[2] + x[3] <= 3"}}
    _Trial(table, flaky, 1, **limits).run(250, in_flight=4)
    _Trial(table, lambda design: None).run(220, in_flight=2)
    _Trial(table, constraints={"first": {"min": 99}}).run(220)
    _Trial(table, rules={"never": "x[0] > 99"}).run(220)
    _Trial(table, lambda design: {"near": 1.0, "far": 1.0}).run(220)


def follows_its_seed_whoever_looks(table: Table) -> None:
    watched = _Trial(table)
    for _ in range(22):
        snapshot = watched.run(10, in_flight=4).algorithm.snapshot()
        _require(json.loads(json.dumps(snapshot)) == snapshot, "give a snapshot of plain data")
        simulated = {result.id for result in watched.results}
        _require({*snapshot["population"], *snapshot["archive"]} <= simulated, "keep only ids it was told")
    _require(watched.history() == _Trial(table).run(220, 4).history(), "repeat itself under one seed")
    _require(watched.history()[:20] != _Trial(table, seed=2).run(20, 4).history(), "follow its seed")


def ignores_units_and_senses(table: Table) -> None:
    def rescaled(design: dict[str, Any]) -> Outputs:
        # A power of two, so that rounding is the same on both scales.
        outputs = _spheres(design)
        return {"near": outputs["near"], "far": -1024 * outputs["far"]}

    other = _Trial(table, rescaled, objectives={"near": "minimize", "far": "maximize"})
    _require(other.run(250).history() == _Trial(table).run(250).history(), "search alike in any units")


def adopts_results_at_any_time(table: Table) -> None:
    trial = _Trial(table, lambda design: None if design["x"][1] > 2.5 else _spheres(design))
    rng = np.random.default_rng(5)
    for count in (0, 1, 300, 1):
        strangers = trial.problem.space.sample(rng, count)
        trial.algorithm.adopt([trial.evaluate(Candidate(UNASKED, genes)) for genes in strangers])
        trial.run(30, in_flight=3)


def refuses_unknown_options(table: Table) -> None:
    try:
        _Trial({**table, "no_such_option": 1})
    except InputError:
        return
    _require(False, "refuse an option that it doesn't know")


CHECKS: tuple[Callable[[Table], None], ...] = (
    takes_every_kind_of_variable,
    takes_one_objective_or_many,
    never_waits_for_results,
    survives_failures_constraints_and_rules,
    follows_its_seed_whoever_looks,
    ignores_units_and_senses,
    adopts_results_at_any_time,
    refuses_unknown_options,
)
