"""What an FMU says of itself, checked against the study. None of the FMU's own code runs here."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError, closest, suggest
from steadyfront.protocols.text import one_line
from steadyfront.protocols.variables import Variable

TIME = "time"
_REAL_TYPES = ("Real", "Float32", "Float64")
_UNRECORDED_TYPES = ("String", "Binary", "Clock")


class FmuModel:
    """Raises `InputError` if the FMU cannot simulate the study."""

    def __init__(self, setup: Setup) -> None:
        self.name = setup.table.fmu or ""
        self.path = setup.folder / self.name
        self.description = _read_description(self.path, self.name)
        self._variables = {variable.name: variable for variable in self.description.modelVariables}
        self._settable = [name for name, variable in self._variables.items() if _is_settable(variable)]
        experiment = self.description.defaultExperiment
        self.start_time = float(getattr(experiment, "startTime", None) or 0)
        stop_time = setup.table.stop_time
        if stop_time is None and (stop_time := getattr(experiment, "stopTime", None)) is None:
            raise InputError(f"evaluator.stop_time: {self.name} has no stop time of its own. Add one.")
        self.stop_time = float(stop_time)
        if not self.start_time <= self.stop_time < math.inf:
            raise InputError(
                f"evaluator.stop_time: must be {self.start_time:g}, when {self.name} starts, or later."
            )
        self._targets = {name: self._target(name, variable, setup) for name, variable in setup.inputs.items()}
        self.recorded = self._recorded(setup)

    def start_values(self, x: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, targets in self._targets.items():
            items = [x[name]] if targets == [name] else x[name] if targets else []
            values |= dict(zip(targets, items, strict=True))
        return values

    def warnings(self, setup: Setup) -> Iterator[str]:
        """About inputs that only formulas use. A column may well be a measurement, unless it is misspelt."""
        for name in (name for name, targets in self._targets.items() if not targets):
            match = closest(name, self._settable)
            if match or name in setup.variables:
                advice = f" Did you mean {match}?" if match else ""
                yield f"{setup.key_of(name)}: {self.name} has no parameter {name}, and never gets it.{advice}"

    def _target(self, name: str, variable: Variable, setup: Setup) -> list[str]:
        """The FMU's variables that this input sets. Before FMI 3, an array is its items, counted from 1."""
        items = [f"{name}[{index + 1}]" for index in range(variable.size or 0)]
        key = setup.key_of(name)
        if name in self._variables:
            size = math.prod(self._variables[name].shape) if self._variables[name].shape else None
            if size != variable.size:
                advice = f"Give it size = {size}." if size else "Remove its size."
                raise InputError(f"{key}: its size is not that of {name} in {self.name}. {advice}")
            targets = [name]
        elif items and all(item in self._variables for item in items):
            targets = items
        elif name in setup.calculated_from or setup.is_label(name):
            return []
        else:
            raise InputError(f"{key}: {self.name} has no parameter {name}. {suggest(name, self._settable)}")
        for target in targets:
            if fault := _fault_in_setting(self._variables[target], variable):
                raise InputError(f"{key}: in {self.name}, {target} {fault}")
        return targets

    def _recorded(self, setup: Setup) -> list[str]:
        """Its outputs, and any other of its variables that the study names."""
        series = {
            name: variable
            for name, variable in self._variables.items()
            if variable.type not in _UNRECORDED_TYPES and not variable.shape and name not in setup.inputs
        }
        outputs = [name for name, variable in series.items() if variable.causality == "output"]
        needed = [*setup.outputs, *setup.used]
        for name in needed:
            if name in self._variables and name not in series:
                raise InputError(
                    f"evaluator.fmu: in {self.name}, {name} is not a single number. Use another."
                )
            if name != TIME and name not in series:
                advice = suggest(name, [*outputs, *(other for other in series if other not in outputs)])
                raise InputError(f"evaluator.fmu: {self.name} has no output {name}. {advice}")
        return [name for name in dict.fromkeys([*needed, *outputs]) if name != TIME]


def _read_description(path: Path, name: str) -> Any:
    try:
        import fmpy
    except ImportError:
        raise InputError("evaluator.fmu: needs FMPy. Install it with: pip install fmpy") from None
    if not path.is_file():
        raise InputError(f"evaluator.fmu: there is no file {name}. Paths are relative to the study file.")
    try:
        # Many FMUs that run well break some rule of the standard's schema.
        description = fmpy.read_model_description(str(path), validate=False)
        platforms = fmpy.supported_platforms(str(path))
    except Exception as error:
        raise InputError(f"evaluator.fmu: {name} cannot be read as an FMU: {one_line(str(error))}") from None
    if description.fmiVersion.startswith("1") or not (description.coSimulation or description.modelExchange):
        raise InputError(f"evaluator.fmu: export {name} as FMI 2 or 3, for co-simulation or model exchange.")
    if fmpy.platform not in platforms:
        raise InputError(
            f"evaluator.fmu: {name} has no binary for {fmpy.platform} "
            f"(it has {', '.join(platforms) or 'none'}). Export it for this system."
        )
    return description


def _is_settable(target: Any) -> bool:
    is_given = target.causality == "input" or target.initial == "exact"
    return bool(is_given and target.variability != "constant" and target.causality != "structuralParameter")


def _fault_in_setting(target: Any, variable: Variable) -> str | None:
    """FMPy would convert a value of another type without a word, and so make 2 of 2.7."""
    if not _is_settable(target):
        return "cannot be set before a simulation. Choose a parameter or an input."
    levels = [0, min(1, variable.levels - 1), variable.levels - 1]
    values: list[Any] = list(
        variable.choices
        or variable.values(list(map(float, levels)) if variable.levels else [*variable.bounds])
    )
    if any(isinstance(value, str) != (target.type == "String") for value in values):
        return f"is {'text' if target.type == 'String' else 'a number'}, which not all of these values are."
    if target.type in (*_REAL_TYPES, "String"):
        return None
    if not variable.levels or any(value != int(value) for value in values):
        return f'is of type {target.type}, which takes no fractions. Write type = "int" or "bool".'
    low, high = _range_of_type(target.type)
    return (
        None if low <= min(values) and max(values) <= high else f"is of type {target.type}: {low} to {high}."
    )


def _range_of_type(name: str) -> tuple[int, int]:
    if name == "Boolean":
        return 0, 1
    bits = int(name.partition("Int")[2]) if name[-1].isdigit() else 32
    return (0, 2**bits - 1) if name.startswith("U") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
