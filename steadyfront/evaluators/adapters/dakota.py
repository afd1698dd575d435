"""`interface = "dakota"`: a driver for Dakota's fork interface, in its standard file format."""

import re
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.readings import read_output_file
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import counted, one_line
from steadyfront.protocols.variables import Variable
from steadyfront.tables.numbers import read_number
from steadyfront.tables.printed import NotFound

PARAMETERS, RESULTS = "params.in", "results.out"
_CONTINUOUS, _INTEGER, _STRING, _DISCRETE_REAL = range(4)
_CRASH_STATUS = 255
_WIDTH = 22
_DERIVATIVES = re.compile(r"(?<!\S)\[")


class DakotaDriver(Command):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._functions = sorted(setup.outputs, key=setup.equalities.__contains__)
        self._groups = {name: _group(variable) for name, variable in setup.variables.items()}

    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        return [PARAMETERS, RESULTS]

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        for name in (*setup.variables, *setup.outputs):
            if name.split() != [name]:
                raise InputError(f'"{name}": Dakota\'s files allow no space in a name. Rename it.')
        for name, variable in setup.variables.items():
            if not all(
                str(choice).isprintable() and str(choice).strip() for choice in variable.choices or ()
            ):
                raise InputError(
                    f"variables.{name}: Dakota's files cannot hold an empty or multi-line choice."
                )

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        self.template.lay_out(job.folder)
        (job.folder / PARAMETERS).write_text(self._parameters(x, job.id), encoding="utf-8")
        paths = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}
        status = self.run(job, [*self.arguments, PARAMETERS, RESULTS], env=paths)
        if status < 0 or status == _CRASH_STATUS:
            raise self.crash(job, status)
        try:
            return self._read_results(read_output_file(job.folder / RESULTS).strip())
        except NotFound as reason:
            cause = f"; {self.crash(job, status)}" if status else ""
            raise EvaluationFailed(f"{RESULTS} {reason}{cause}") from None

    def _parameters(self, x: dict[str, Any], id: int) -> str:
        variables, continuous = [], []
        for name in sorted(self._groups, key=self._groups.__getitem__):
            group, value = self._groups[name], x[name]
            items = (
                {f"{name}[{i}]": v for i, v in enumerate(value)} if isinstance(value, list) else {name: value}
            )
            variables += [(_written(item, group), tag) for tag, item in items.items()]
            continuous += list(items) if group == _CONTINUOUS else []
        lines = [
            (len(variables), "variables"),
            *variables,
            (len(self._functions), "functions"),
            *((1, f"ASV_{number}:{name}") for number, name in enumerate(self._functions, 1)),
            (len(continuous), "derivative_variables"),
            *((number, f"DVV_{number}:{tag}") for number, tag in enumerate(continuous, 1)),
            (0, "analysis_components"),
            (id, "eval_id"),
            (0, "metadata"),
        ]
        return "".join(f"{value:>{_WIDTH}} {tag}\n" for value, tag in lines)

    def _read_results(self, text: str) -> dict[str, float]:
        if text[:4].lower() == "fail":
            raise NotFound(f"reports a failure: {one_line(text)}")
        values: list[float] = []
        may_be_label = False
        # Some drivers write gradients though nobody asked for them.
        for word in _DERIVATIVES.split(text, maxsplit=1)[0].split():
            if (number := read_number(word)) is not None:
                values.append(number)
            elif not may_be_label:
                raise NotFound(f'has "{one_line(word, 60)}" where a number should be')
            may_be_label = number is not None
        if len(values) != len(self._functions):
            raise NotFound(f"has {counted(len(values), 'value')} for {', '.join(self._functions)}")
        return dict(zip(self._functions, values, strict=True))


def _group(variable: Variable) -> int:
    choices = variable.choices or ()
    if variable.kind == "real":
        return _CONTINUOUS
    if any(isinstance(choice, str) for choice in choices):
        return _STRING
    return _DISCRETE_REAL if any(isinstance(choice, float) for choice in choices) else _INTEGER


def _written(value: Any, group: int) -> str:
    if group in (_INTEGER, _STRING):
        return str(int(value) if group == _INTEGER else value)
    # Dakota's sixteen digits, or the seventeen that some numbers need.
    return f"{value:.15e}" if float(f"{value:.15e}") == value else f"{value:.16e}"
