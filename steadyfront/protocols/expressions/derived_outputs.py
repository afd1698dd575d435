"""From the outputs that a simulator gave, the raw ones, to those that are stored, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

from steadyfront.protocols.errors import Undefined
from steadyfront.protocols.expressions.formulas import Formulas, MissingOutput, unpacked
from steadyfront.protocols.outputs import Outcome, Outputs, fault_in
from steadyfront.protocols.wire import flat_outputs

DISPLACED = "output."
"""In front of a raw output whose name is taken."""


class DerivedOutputs:
    """False if the raw outputs are all there is to it."""

    def __init__(
        self, formulas: Formulas, numbers: Sequence[str], used_by_totals: Mapping[str, str], has_series: bool
    ) -> None:
        """`numbers` are the outputs, raw or not, that each result must have as finite numbers."""
        self._formulas = formulas
        self._numbers = numbers
        self._series = [name for name in numbers if name not in formulas] if has_series else []
        own = [name for name in numbers if name not in formulas and name not in used_by_totals]
        self.required = [] if has_series else own
        """The raw outputs that a worker checks. Without them, a simulation has failed and may be tried again."""
        self.used = {name: "objectives or constraints" for name in own if has_series}
        """The other raw outputs that are needed, each with a key that needs it. A result without them is kept."""
        for name, key in (*formulas.outputs.items(), *used_by_totals.items()):
            if name not in formulas and name not in own:
                self.used.setdefault(name, key)

    def __bool__(self) -> bool:
        return bool(self._formulas or self.used)

    def completed(self, inputs: Mapping[str, Any], outcome: Outcome) -> Outcome:
        assert outcome.outputs is not None
        try:
            return outcome._replace(outputs=self.outputs(inputs, outcome.outputs))
        except Undefined as error:
            return outcome._replace(status="failed", outputs=None, error=str(error), raw=outcome.outputs)

    def outputs(self, inputs: Mapping[str, Any], raw: Outputs, given: Outputs | None = None) -> Outputs:
        """Raises `Undefined`. `given` are values for formulas whose raw outputs are not known."""
        derived = self._formulas.work_out(inputs, raw, given)
        for name in self._series:
            if isinstance(series := unpacked(name, raw.get(name)), list) and series:
                derived[name] = series[-1]
        outputs = {DISPLACED * (name in derived) + name: value for name, value in raw.items()}
        outputs |= flat_outputs(derived)
        for name in self._numbers:
            self._check(name, outputs, raw)
        return outputs

    def raw(self, outputs: Outputs) -> Outputs:
        """The inverse of `outputs`."""
        names = {DISPLACED + name: name for name in (*self._formulas.expressions, *self._series)}
        derived = {*self._formulas.expressions, *(names[name] for name in names if name in outputs)}
        return {names.get(name, name): value for name, value in outputs.items() if name not in derived}

    def _check(self, name: str, outputs: Outputs, raw: Outputs) -> None:
        if not (fault := fault_in(outputs, [name])):
            return
        if name in self._formulas and name in outputs:
            kind = "a list" if isinstance(unpacked(name, outputs[name]), list) else "text"
            raise Undefined(f"formulas.{name} gives {kind}, and the study needs one number of it")
        if name in self._formulas:
            absent = [used for used in self._formulas.outputs_behind(name) if used not in raw]
            raise MissingOutput(f"formulas.{name}", absent[0], raw)
        if name in self.used and name not in outputs:
            raise MissingOutput(self.used[name], name, raw, self._formulas.expressions)
        raise Undefined(fault)
