"""`interface = "dakota"` and `"dakota-aprepro"`: a driver for Dakota's fork interface."""

import os
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.dakota_files import parameters_text, read_results
from steadyfront.evaluators.adapters.outputs.readings import read_output_file
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.tables.lines import NotFound

PARAMETERS, RESULTS = "params.in", "results.out"


class DakotaDriver(Command):
    # To Dakota, only 255 and death by a signal are crashes.
    usual_status = range(255)
    last_arguments = (PARAMETERS, RESULTS)

    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        return [PARAMETERS, RESULTS]

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        for name in (*setup.inputs, *setup.returned):
            if name.split() != [name]:
                raise InputError(f'"{name}": Dakota\'s files allow no space in a name. Rename it.')
        for name, variable in setup.inputs.items():
            texts = list(map(str, variable.choices or ()))
            if not all(text.isprintable() and text.strip() for text in texts):
                raise InputError(
                    f"{setup.key_of(name)}: Dakota's files cannot hold an empty or multi-line text."
                )
            if _is_aprepro(setup) and any('"' in text for text in texts):
                raise InputError(f"{setup.key_of(name)}: aprepro's text cannot hold a double quote.")

    @classmethod
    def written_for(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, str]:
        return {PARAMETERS: parameters_text(setup, x, _functions(setup), job.id, _is_aprepro(setup))}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        env = {
            "DAKOTA_PARAMETERS_FILE": PARAMETERS,
            "DAKOTA_RESULTS_FILE": RESULTS,
            # Drivers call their helpers by bare name, as Dakota lets them.
            "PATH": os.pathsep.join([".", str(self.setup.folder), *os.get_exec_path()]),
        }
        end = self.run(x, job, env=env)
        try:
            return read_results(read_output_file(job.folder / RESULTS), _functions(self.setup))
        except NotFound as reason:
            cause = f"; {end.crash()}" if end.status else end.hint()
            raise EvaluationFailed(f"{RESULTS} {reason}{cause}") from None


def _functions(setup: Setup) -> list[str]:
    """In the order of the results file."""
    return list(setup.table.returns) or sorted(setup.outputs, key=setup.equalities.__contains__)


def _is_aprepro(setup: Setup) -> bool:
    return setup.table.interface == "dakota-aprepro"
