"""`fmu = "plant.fmu"`: a Functional Mock-up Unit, simulated by FMPy."""

import contextlib
import math
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.adapters.fmu_model import TIME, FmuModel
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import RunError
from steadyfront.protocols.text import one_line
from steadyfront.system.slot_numbers import scratch_folder

_WARNING = 1
# Events take no time, but FMPy repeats a step that the FMU discards for ever.
_MOST_STEPS_IN_PLACE = 10_000


class Fmu(Adapter):
    """One instance is reset between designs, since some FMUs crash after a thousand instances."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._model = FmuModel(setup)
        import fmpy

        self._folder = str(scratch_folder(setup.folder))
        self._instance: Any = None
        self._is_used = False
        self._complaints: list[str] = []
        try:
            fmpy.extract(str(self._model.path), self._folder)
            self._instantiate()
        except Exception as error:
            self.close()
            raise RunError(f"{self._model.name} cannot be instantiated: {self._explained(error)}") from None

    @classmethod
    def check(cls, setup: Setup) -> None:
        FmuModel(setup)

    @classmethod
    def warnings(cls, setup: Setup) -> Iterator[str]:
        return FmuModel(setup).warnings(setup)

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        return {str(setup.table.fmu): setup.folder / str(setup.table.fmu)}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        import fmpy

        model = self._model
        try:
            self._reset()
            # FMPy's own time-out would return a cut-off result as if it were whole.
            with _StepGuard() as guard:
                result = fmpy.simulate_fmu(
                    self._folder,
                    model_description=model.description,
                    fmu_instance=self._instance,
                    start_time=model.start_time,
                    stop_time=model.stop_time,
                    start_values=model.start_values(x),
                    output=model.recorded,
                    step_finished=guard.may_go_on,
                )
        except Exception as error:
            # After a fatal error, the standard allows no further call.
            if getattr(error, "status", None) == fmpy.fmi2.fmi2Fatal:
                self._instance = None
            raise EvaluationFailed(f"the FMU failed: {self._explained(error)}") from None
        times = result[TIME].tolist()
        if not math.isclose(times[-1], model.stop_time, rel_tol=1e-9) and times[-1] < model.stop_time:
            raise EvaluationFailed(
                self._explained(f"the FMU stopped at time {times[-1]:.9g}, before {model.stop_time:g}")
            )
        # Steps add up to a hair short of the end, where a measurement would then lie outside.
        times[-1] = max(times[-1], model.stop_time)
        return {TIME: times, **{name: result[name].astype(float).tolist() for name in model.recorded}}

    def close(self) -> None:
        self._free()
        shutil.rmtree(self._folder, ignore_errors=True)
        super().close()

    def _reset(self) -> None:
        if self._instance is not None and self._is_used:
            try:
                self._instance.reset()
            except Exception:
                self._free()
        self._complaints.clear()
        if self._instance is None:
            self._instantiate()
        self._is_used = True

    def _instantiate(self) -> None:
        import fmpy

        self._instance = fmpy.instantiate_fmu(self._folder, self._model.description, logger=self._log)

    def _free(self) -> None:
        instance, self._instance = self._instance, None
        if instance is not None:
            with contextlib.suppress(Exception):
                instance.freeInstance()

    def _log(self, *arguments: Any) -> None:
        """FMI 2 and 3 differ only in what comes before these."""
        status, _, message = arguments[-3:]
        text = (message or b"").decode(errors="replace")
        print(text, file=sys.stderr)
        if status > _WARNING and not self._complaints:
            self._complaints.append(text)

    def _explained(self, error: object) -> str:
        return "".join(
            [one_line(str(error)).rstrip("."), *(f": {one_line(text)}" for text in self._complaints)]
        )


class _StepGuard:
    """Raises what went wrong in CVode's calls back to the FMU. Python only prints that, and CVode goes on."""

    def __init__(self) -> None:
        self._time, self._steps_in_place = math.nan, 0
        self._error: BaseException | None = None
        self._usual_hook = sys.unraisablehook

    def __enter__(self) -> "_StepGuard":
        sys.unraisablehook = self._note
        return self

    def __exit__(self, *details: object) -> None:
        sys.unraisablehook = self._usual_hook
        if self._error:
            raise self._error

    def may_go_on(self, time: float, recorder: object) -> bool:
        self._steps_in_place = self._steps_in_place + 1 if time == self._time else 0
        self._time = time
        return not self._error and self._steps_in_place < _MOST_STEPS_IN_PLACE

    def _note(self, unraisable: "sys.UnraisableHookArgs") -> None:
        if "ctypes callback" in (unraisable.err_msg or ""):
            self._error = self._error or unraisable.exc_value
        else:
            self._usual_hook(unraisable)
