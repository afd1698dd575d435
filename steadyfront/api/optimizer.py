"""`Optimizer`: the search alone, for a loop of the user's own."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.api.arguments import Entries, in_python_words, study_of
from steadyfront.api.execution import write_tables
from steadyfront.api.progress_lines import PythonLines
from steadyfront.api.results import HasResults
from steadyfront.orchestrator.bench.session import Bench
from steadyfront.orchestrator.request import RunRequest
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted
from steadyfront.protocols.wire import flat_outputs
from steadyfront.tables.measurements import Measurement


@dataclass(frozen=True)
class Trial:
    """A design, or with cases one simulation of it, that waits for its outputs."""

    id: int
    x: dict[str, Any]


class Optimizer(HasResults):
    """Ask for designs and tell their outputs, in any order. No design that breaks a rule is handed out.

    With `out`, each call is stored in that run folder before it returns, and a later `Optimizer`, or
    `steadyfront ask` and `tell`, goes on from there. Without it, nothing is written to disk.
    """

    def __init__(
        self,
        *,
        variables: Entries,
        objectives: Mapping[str, str],
        constraints: Entries | None = None,
        rules: Mapping[str, str] | None = None,
        formulas: Mapping[str, str] | None = None,
        data: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        cases: Mapping[str, Any] | None = None,
        totals: Mapping[str, str] | None = None,
        algorithm: str | Mapping[str, Any] = "auto",
        seed: int | None = None,
        noisy: bool = False,
        out: str | os.PathLike[str] | None = None,
        carry_over: bool = False,
    ) -> None:
        study = study_of(
            algorithm,
            variables=variables,
            objectives=objectives,
            constraints=constraints,
            rules=rules,
            evaluator={"noisy": noisy or None},
            formulas=formulas,
            data=data,
            units=units,
            cases=cases,
            totals=totals,
            run={"seed": seed},
        )
        for warning in study.problem.warnings:
            warnings.warn(warning.removeprefix("Warning: "), stacklevel=2)
        self._problem = study.problem.simulated
        folder = None if out is None else Path(out).expanduser().absolute()
        self._unasked: dict[bytes, list[Measurement]] = {}
        request = RunRequest(study, folder or Path(), carry_over=carry_over, by_hand=True)
        self._bench = Bench(request, PythonLines(), "", None if out is None else write_tables)
        self._tables: RunTables | None = None
        with self._changing():
            self._bench.open()

    def ask(self, count: int = 1) -> list[Trial]:
        """`count` new trials, however many are still out; fewer only if the search finds nothing new."""
        if count < 0:
            raise InputError(f"ask takes a count of 0 or more, not {count}.")
        with self._changing():
            jobs = self._bench.ask(int(count))
        return [Trial(job["id"], job["x"]) for job in jobs]

    def tell(
        self,
        trial: Trial | int | Mapping[str, Any],
        outputs: Mapping[str, Any] | None = None,
        *,
        error: str = "",
    ) -> None:
        """The outputs of a trial, or of the one with this id. None, NaN or an `error` make it a failure.

        In place of a trial, a dict like its `x` gives a result that was never asked for.
        """
        with self._changing():
            if isinstance(trial, Mapping):
                self._tell_unasked(trial, self._outcome("This result", outputs, str(error)))
            elif isinstance(trial, Trial | int | float | np.number):
                id = trial.id if isinstance(trial, Trial) else trial
                self._tell_asked(id, self._outcome(f"Trial {id}", outputs, str(error)))
            else:
                raise InputError("tell takes one trial from ask, or its id, and then its outputs.")

    def _tell_asked(self, id: Any, outcome: Outcome) -> None:
        def measurements(known: Mapping[int, Floats], open_ids: set[int]) -> list[Measurement]:
            if id not in open_ids:
                raise InputError(
                    f"Trial {id} {'has been told already' if id in known else 'was never asked for'}."
                )
            return [
                Measurement(f"Trial {id}", int(id), known[id], self._problem.completed(known[id], outcome))
            ]

        self._bench.tell_one(id, outcome, measurements)

    def _tell_unasked(self, x: Mapping[str, Any], outcome: Outcome) -> None:
        try:
            genes = self._problem.genes_of(
                {k: v.tolist() if hasattr(v, "tolist") else v for k, v in x.items()}
            )
        except ValueError as fault:
            raise InputError(f"This result does not fit the study: {fault}.") from None
        row = Measurement("This result", None, genes, self._problem.completed(genes, outcome))
        # A script that starts again tells its old results again, as a growing sheet does.
        earlier = self._unasked.setdefault(genes.tobytes(), [])

        def measurements(known: Mapping[int, Floats], open_ids: set[int]) -> list[Measurement]:
            asked = [id for id in open_ids if np.array_equal(known[id], genes)]
            if asked:
                return [row._replace(id=min(asked))]
            earlier.append(row)
            return earlier

        for note in self._bench.tell(measurements).notes[-1:]:
            PythonLines().notice(note)

    def _outcome(self, subject: str, outputs: Mapping[str, Any] | None, error: str) -> Outcome:
        if outputs is None or error:
            return Outcome("failed", None, error or "no outputs were told")
        derived = self._problem.derived
        flat: Any = flat_outputs(outputs) if isinstance(outputs, Mapping) else outputs
        fault = fault_in(flat, derived.required)
        if isinstance(flat, dict) and all(
            isinstance(flat.get(name), int | float) for name in derived.required
        ):
            if not (absent := [name for name in derived.used if name not in flat]):
                return Outcome("failed", None, fault) if fault else Outcome("ok", flat)
            fault = fault_in(flat, absent)
        # A slip in the caller's code, which can be mended without paying for the simulation again.
        raise InputError(f"{subject}: {fault}. It is still open: tell it again.")

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        self._tables = None
        try:
            yield
        except InputError as error:
            raise InputError(in_python_words(str(error))) from None

    def _results(self) -> RunTables:
        if self._tables is None:
            self._tables = RunTables(self._bench.stored())
        return self._tables

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_tables": None}

    def __repr__(self) -> str:
        stored = self._results().stored
        told, out = len(stored.results.ids), len(stored.open_simulations())
        return f"<Optimizer: {counted(told, 'evaluation')} told, {out:,} out>"
