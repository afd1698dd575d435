"""The values that placeholders stand for: those of one job, and samples of all that a study can give."""

import itertools
import math
import random
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from steadyfront.evaluators.adapters.templates.syntax import Placeholder
from steadyfront.evaluators.job import Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import Undefined
from steadyfront.protocols.variables import Variable

JOB_NAMES = ("job.id", "job.seed", "job.slot")
_MOST_CORNERS = 64
_FEWEST_DESIGNS, _MOST_VALUES = 8, 5000
_LARGEST_SEED = 2**31 - 1


class Values(dict[str, Any]):
    """Formulas and the slot's number are worked out only if a placeholder asks for them."""

    def __init__(self, setup: Setup, x: Mapping[str, Any], job: Job) -> None:
        super().__init__(x)
        self._setup, self._job = setup, job

    def __missing__(self, name: str) -> Any:
        if name in JOB_NAMES:
            return getattr(self._job, name.removeprefix("job."))
        self.update(self._setup.formulas.with_inputs(self, [name]))
        return self.get(name)


class Samples(NamedTuple):
    values: list[Any]
    """Single values, also of a list."""
    inputs: list[str]
    """The variables and case columns that they depend on."""
    outputs_needed: list[str]
    fault: str
    """Why the placeholder was undefined for some design, if it was."""


class Sampler:
    """Works placeholders out at the bounds of their inputs, and at `count` designs between them."""

    def __init__(self, setup: Setup, count: int) -> None:
        self._setup, self._count = setup, count
        # A template may have a placeholder for each item of a long list.
        self._designs: dict[tuple[str, ...], list[dict[str, Any]]] = {}

    def sample(self, placeholder: Placeholder) -> Samples:
        setup = self._setup
        formulas = [name for name in placeholder.names if name in setup.formulas]
        names = set(placeholder.names).union(*(setup.formulas.depends_on[name] for name in formulas))
        inputs = {name: given for name, given in setup.inputs.items() if name in names}
        if needed := [output for name in formulas for output in setup.formulas.outputs_behind(name)]:
            return Samples([], list(inputs), needed, "")
        if tuple(inputs) not in self._designs:
            longest = max((given.size or 1 for given in inputs.values()), default=1)
            count = min(self._count, max(_FEWEST_DESIGNS, _MOST_VALUES // longest))
            self._designs[tuple(inputs)] = list(_designs(inputs, count))
        values, fault = [], ""
        for number, x in enumerate(self._designs[tuple(inputs)]):
            job = Job(1, _LARGEST_SEED if number % 2 else 0, Path())
            try:
                value = placeholder.value(Values(setup, x, job))
                values += value if isinstance(value, list) else [value]
            except Undefined as reason:
                fault = str(reason)
        return Samples(values, list(inputs), [], fault)


def _designs(inputs: Mapping[str, Variable], count: int) -> Iterator[dict[str, Any]]:
    for corner in itertools.islice(itertools.product((0.0, 1.0), repeat=len(inputs)), _MOST_CORNERS):
        yield {
            name: _at(inputs[name], itertools.repeat(end)) for name, end in zip(inputs, corner, strict=True)
        }
    rng = random.Random(0)
    for _ in range(count):
        yield {name: _at(variable, iter(rng.random, None)) for name, variable in inputs.items()}
    # Every choice, since one may be of another type or width than the rest.
    for index in range(max((len(variable.choices or ()) for variable in inputs.values()), default=0)):
        yield {
            name: _at(variable, itertools.repeat((index + 0.5) / (variable.levels or count) % 1))
            for name, variable in inputs.items()
        }


def _at(variable: Variable, fractions: Iterator[float]) -> Any:
    """Its value, or a list of them, this far through its range."""
    low, high = variable.bounds
    genes = []
    for fraction in itertools.islice(fractions, variable.size or 1):
        if variable.levels:
            genes.append(float(min(math.floor(fraction * variable.levels), variable.levels - 1)))
        elif variable.log and 0 < fraction < 1:
            genes.append(low ** (1 - fraction) * high**fraction)
        else:
            genes.append(low * (1 - fraction) + high * fraction)
    values = variable.values(genes)
    return values if variable.size else values[0]
