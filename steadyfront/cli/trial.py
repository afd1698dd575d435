"""The trial evaluation of `steadyfront check`."""

import contextlib
import dataclasses
import json
import shutil
import tempfile
from collections.abc import Sized
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.adapters import adapter_type, check_with_warnings
from steadyfront.evaluators.adapters.diagnostics import PRINTED_NAME, excerpt
from steadyfront.evaluators.job import LOG_NAME, EvaluationFailed, Job, latest_folder
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.orchestrator.stopping import MOST_BROKEN_IN_A_ROW
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.durations import spell
from steadyfront.protocols.errors import InputError, RunError, Undefined
from steadyfront.protocols.expressions.formulas import unpacked
from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.study import Study, blamed_on
from steadyfront.protocols.text import counted, one_line, printable

_INPUT_LINES = 400
_LIST_ITEMS = 10


def check_study(study: Study) -> None:
    problem = study.problem
    jobs = Path(tempfile.mkdtemp(prefix="steadyfront-check-"))
    try:
        setup = Setup.of(study, jobs)
        with blamed_on(study.source):
            create_algorithm(study.tables.algorithm, problem, seed=0)
            warnings = check_with_warnings(setup) if adapter_type(setup) else []
            design = trial_design(problem)
        sizes: dict[str, Sized] = {"variable": problem.space.variables, "objective": problem.objectives}
        sizes |= {"constraint": problem.constraints, "rule": problem.rules}
        extras = {
            "formula": study.tables.formulas,
            "case": problem.cases.rows if problem.cases else (),
            "total": study.tables.totals,
        }
        sizes |= {noun: items for noun, items in extras.items() if items}
        print(f"{study.source} is valid: {', '.join(counted(len(v), noun) for noun, v in sizes.items())}.")
        for warning in (*problem.warnings, *warnings):
            print(printable(warning))
        _print_values("In", design, {})
        if not adapter_type(setup):
            print(
                '\nIt names no simulator, so nothing was evaluated. Add python = "file.py:function" or '
                'command = ["./program"] to [evaluator], or measure by hand with steadyfront ask and tell.'
            )
            return
        _print_inputs(setup, design)
        # The folder must stay until its outputs have been located.
        keep = "all" if setup.table.outputs else setup.table.keep
        trial = dataclasses.replace(setup, table=dataclasses.replace(setup.table, keep=keep))
        with blamed_on(study.source), contextlib.closing(Slot(trial)) as slot:
            reply = slot.evaluate(
                {"ticket": "", "id": 1, "seed": 1, "x": design}, setup.table.timeout_seconds
            )
        _print_readings(setup, design)
        if setup.table.keep == "none" or (setup.table.keep == "failed" and "error" not in reply):
            shutil.rmtree(jobs, ignore_errors=True)
        if "error" in reply:
            raise RunError(f"\nThe evaluation failed: {reply['error']}{_log_excerpt(jobs)}")
        outcome = problem.simulated.derived.completed(design, Outcome("ok", reply["y"]))
        outputs = outcome.outputs or reply["y"]
        _print_values(
            f"Out, after {spell(reply['seconds'])}",
            outputs,
            _roles(problem, outputs) if outcome.outputs else {},
        )
        if outcome.error:
            raise RunError(
                f"\nThe evaluation failed: {outcome.error.rstrip('.?')}{'?' if outcome.error[-1] == '?' else '.'}"
            )
        if folder := latest_folder(jobs, 1):
            print(f"\nIts files: {folder}")
    finally:
        if not latest_folder(jobs, 1):
            shutil.rmtree(jobs, ignore_errors=True)


def trial_design(problem: Problem) -> dict[str, Any]:
    """The middle of the design space or, if the rules forbid that, a random design that they allow."""
    problem = problem.simulated
    space, rng = problem.space, np.random.default_rng(0)
    genes = space.from_unit(np.where(space.nominal, 0, 0.5))
    for _ in range(MOST_BROKEN_IN_A_ROW):
        genes = problem.canonical(genes)
        if not (broken := problem.broken_rules(genes)):
            return problem.inputs(genes)
        genes = space.sample(rng, 1)[0]
    name = next(iter(broken))
    ending = f"rules.{name}: none of {MOST_BROKEN_IN_A_ROW:,} random designs keeps the rules. Loosen them."
    raise InputError("\n".join([ending, *problem.warnings]))


def _roles(problem: Problem, outputs: Outputs) -> dict[str, str]:
    simulated = problem.simulated
    users = {**simulated.derived.used, **(problem.totals.users if isinstance(problem, CaseProblem) else {})}
    roles: dict[str, str] = dict.fromkeys(outputs, "not in the study; stored too")
    roles |= dict.fromkeys(simulated.formulas.expressions, "a formula") | {
        n: f"for {key}" for n, key in users.items()
    }
    roles |= dict.fromkeys(problem.outputs, "") | problem.objectives
    for name, constraint in simulated.constraints.items():
        is_met = all(sign * (outputs[name] - limit) <= 0 for limit, sign in constraint.limits)
        roles[name] = ", ".join(
            filter(None, [roles[name], f"{constraint}: {'met' if is_met else 'not met'}"])
        )
    return roles


def _print_values(title: str, values: dict[str, Any], notes: dict[str, str]) -> None:
    print(f"\n{title}:")
    width = max(map(len, values))
    for name, value in values.items():
        note = f"  ({notes[name]})" if name in notes else ""
        print(printable(f"  {name:<{width}} = {_value_text(value)}{note}"), flush=True)


def _value_text(value: Any) -> str:
    """A long list is shown by its ends, which tell whether a series is whole."""
    with contextlib.suppress(Undefined):
        value = unpacked("", value)
    if isinstance(value, list) and len(value) > _LIST_ITEMS:
        first, second, last = (one_line(json.dumps(item), 40) for item in (*value[:2], value[-1]))
        return f"[{first}, {second}, …, {last}], {len(value):,} values"
    return one_line(json.dumps(value, ensure_ascii=False))


def _print_inputs(setup: Setup, design: dict[str, Any]) -> None:
    kind = adapter_type(setup)
    # If they cannot be filled, the evaluation says why.
    with contextlib.suppress(EvaluationFailed):
        for title, lines in (
            kind.describe_inputs(setup, design, Job(1, 1, setup.jobs)).items() if kind else ()
        ):
            more = [f"… and {len(lines) - _INPUT_LINES:,} more lines"] if len(lines) > _INPUT_LINES else []
            print(printable("\n  ".join([f"\n{title}:", *lines[:_INPUT_LINES], *more])), flush=True)


def _print_readings(setup: Setup, design: dict[str, Any]) -> None:
    kind, folder = adapter_type(setup), latest_folder(setup.jobs, 1)
    with contextlib.suppress(EvaluationFailed):
        if kind and folder and (lines := kind.describe_outputs(setup, design, Job(1, 1, setup.jobs), folder)):
            print(printable("\n  ".join(["\nRead from:", *lines])), flush=True)


def _log_excerpt(jobs: Path) -> str:
    if not (folder := latest_folder(jobs, 1)):
        return ""
    parts = [f"\nIts files: {folder}. Excerpts follow."]
    for name in (PRINTED_NAME, LOG_NAME):
        if lines := excerpt(folder / name):
            parts += [f"{name}:", *(f"  {line}" for line in lines)]
    return "\n".join(parts)
