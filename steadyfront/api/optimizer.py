"""`Optimizer`: the search alone, for a loop of the user's own."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.analysis.run_tables import RunTables
from steadyfront.api.arguments import Entries, study_of
from steadyfront.api.in_memory import Told, tables_in_memory
from steadyfront.api.results import HasResults
from steadyfront.orchestrator.search.search import Search
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.results import Design
from steadyfront.protocols.text import counted
from steadyfront.protocols.wire import flat_outputs


@dataclass(frozen=True)
class Trial:
    """A design that waits for its outputs."""

    id: int
    x: dict[str, Any]


class Optimizer(HasResults):
    """Ask for designs and tell their outputs, in any order. Nothing is written to disk.

    No design that breaks a rule is handed out, and none twice unless the outputs are `noisy`.
    """

    def __init__(
        self,
        *,
        variables: Entries,
        objectives: Mapping[str, str],
        constraints: Entries | None = None,
        rules: Mapping[str, str] | None = None,
        algorithm: str | Mapping[str, Any] = "auto",
        seed: int | None = None,
        noisy: bool = False,
    ) -> None:
        self._study = study = study_of(
            algorithm,
            variables=variables,
            objectives=objectives,
            constraints=constraints,
            rules=rules,
            evaluator={"noisy": noisy or None},
            run={"seed": seed},
        )
        seed = secrets.randbits(63) if study.tables.run.seed is None else study.tables.run.seed
        self._search = Search(create_algorithm(study.tables.algorithm, study.problem, seed))
        self._out: dict[int, Design] = {}
        self._told: list[Told] = []
        self._tables: RunTables | None = None

    def ask(self, count: int = 1) -> list[Trial]:
        """`count` new designs, however many are still out; fewer only if the search finds nothing new."""
        if count < 0:
            raise InputError(f"ask takes a count of 0 or more, not {count}.")
        designs = self._search.advance([], int(count))
        self._search.take_news()
        self._out.update((design.id, design) for design in designs)
        ending = self._search.ending
        if ending and ending.reason == "rules" and not (self._out or self._told):
            raise RunError(f"No design was found: {ending.message}. Loosen that rule.")
        return [Trial(design.id, self._study.problem.space.decode(design.genes)) for design in designs]

    def tell(self, trial: Trial | int, outputs: Mapping[str, Any] | None = None, *, error: str = "") -> None:
        """The outputs of a trial, or of the one with this id. None, NaN or an `error` make it a failure."""
        id = trial.id if isinstance(trial, Trial) else trial
        if isinstance(id, Mapping | list):
            raise InputError("tell takes one trial from ask, or its id, and then its outputs.")
        if id not in self._out:
            was_asked = any(entry.design.id == id for entry in self._told)
            raise InputError(f"Trial {id} {'has been told already' if was_asked else 'was never asked for'}.")
        outcome = self._outcome(id, outputs, str(error))
        design = self._out.pop(id)
        self._told.append(Told(design, outcome))
        self._tables = None
        self._search.advance([(design.id, outcome.outputs)], 0)

    def _outcome(self, id: int, outputs: Mapping[str, Any] | None, error: str) -> Outcome:
        if outputs is None or error:
            return Outcome("failed", None, error or "no outputs were told")
        required = self._study.problem.outputs
        flat: Any = flat_outputs(outputs) if isinstance(outputs, Mapping) else outputs
        if not (fault := fault_in(flat, required)):
            return Outcome("ok", flat)
        if isinstance(flat, dict) and all(isinstance(flat.get(name), int | float) for name in required):
            return Outcome("failed", None, fault)
        # A slip in the caller's code, which can be mended without paying for the simulation again.
        raise InputError(f"Trial {id}: {fault}. It is still open: tell it again.")

    def _results(self) -> RunTables:
        if self._tables is None:
            self._tables = tables_in_memory(self._study, self._told)
        return self._tables

    def __repr__(self) -> str:
        return f"<Optimizer: {counted(len(self._told), 'evaluation')} told, {len(self._out):,} out>"
