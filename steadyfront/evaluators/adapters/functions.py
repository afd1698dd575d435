"""Simulators that are Python functions."""

import contextlib
import importlib
import inspect
import sys
import time
import traceback
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.job import Job
from steadyfront.evaluators.pickling import unpickle_function
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.vectorised import Vectorised
from steadyfront.protocols.errors import InputError, RunError, closest, suggest
from steadyfront.protocols.wire import Message
from steadyfront.system.forks import ending_forked_children
from steadyfront.system.slot_numbers import slot_number


class Function(Adapter):
    """`simulate(x)`, or `simulate(x, job)` if it has a parameter of that name."""

    def __init__(self, setup: Setup, function: Callable[..., object]) -> None:
        super().__init__(setup)
        self._function = function
        self._foreseen: dict[int, tuple[object, float]] = {}
        self._wants_job = False
        # Functions written in C may have no signature.
        with contextlib.suppress(ValueError):
            self._wants_job = "job" in inspect.signature(function).parameters
        if self._wants_job:
            # Taken now, or a child that the function forks would take another.
            with contextlib.suppress(OSError, InputError):
                slot_number(setup.folder)

    def foresee(self, entries: Sequence[Message]) -> None:
        self._foreseen = {}
        if isinstance(self._function, Vectorised) and len(entries) > 1 and self.setup.table.timeout is None:
            start = time.perf_counter()
            # After an error each design has its own turn, and only the one at fault fails.
            with contextlib.suppress(Exception, SystemExit), ending_forked_children():
                outputs = self._function.many([entry["x"] for entry in entries])
                share = (time.perf_counter() - start) / len(entries)
                self._foreseen = {entry["id"]: (y, share) for entry, y in zip(entries, outputs, strict=True)}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        if job.id in self._foreseen:
            outputs, self.seconds_ahead = self._foreseen.pop(job.id)
            return outputs
        self.seconds_ahead = 0.0
        with ending_forked_children():
            return self._function(x, job=job) if self._wants_job else self._function(x)


class BuiltInProblem(Function):
    def __init__(self, setup: Setup) -> None:
        from steadyfront.evaluators.problems import create_benchmark

        super().__init__(setup, create_benchmark(setup.problem or {}).evaluate)


class PickledFunction(Function):
    """The function comes from the parent process, as `pickle_function` wrote it."""

    def __init__(self, setup: Setup) -> None:
        with ending_forked_children():
            super().__init__(setup, unpickle_function(setup.function or b""))


class NamedFunction(Function):
    """The study's `python = "file.py:function"` or `"module:function"`."""

    def __init__(self, setup: Setup) -> None:
        place, _, name = (setup.table.python or "").rpartition(":")
        try:
            with ending_forked_children():
                module = (
                    _import_file(setup.folder / place) if place.endswith(".py") else _import(setup, place)
                )
        except (Exception, SystemExit) as error:
            raise RunError(f"{place} cannot be imported:\n{_user_traceback(error)}") from None
        function = getattr(module, name, None)
        if not callable(function):
            known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            advice = suggest(name, known) if known else "Define it."
            raise InputError(f"evaluator.python: {place} has no function {name}. {advice}")
        super().__init__(setup, function)

    @classmethod
    def check(cls, setup: Setup) -> None:
        place = (setup.table.python or "").rpartition(":")[0]
        path = setup.folder / place
        if place.endswith(".py") and not path.is_file():
            match = closest(path.name, (other.name for other in path.parent.glob("*.py")))
            advice = f"Did you mean {match}?" if match else "Paths are relative to the study file."
            raise InputError(f"evaluator.python: there is no file {place}. {advice}")

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        place = (setup.table.python or "").rpartition(":")[0]
        name = place if place.endswith(".py") else place.replace(".", "/") + ".py"
        return {name: setup.folder / name}


def _import(setup: Setup, name: str) -> types.ModuleType:
    sys.path.insert(0, str(setup.folder))
    return importlib.import_module(name)


def _import_file(path: Path) -> types.ModuleType:
    sys.path.insert(0, str(path.parent))
    # A file called random.py or select.py must not replace the module that others rely on.
    taken = path.stem in sys.modules or path.stem in sys.stdlib_module_names
    module = types.ModuleType(f"_evaluator_{path.stem}" if taken else path.stem)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Compiled afresh, since cached bytecode misses an edit of equal length within the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _user_traceback(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    ours = (__file__, importlib.__file__, "<frozen")
    lines = traceback.format_list([frame for frame in frames if not frame.filename.startswith(ours)])
    return "".join(lines + traceback.format_exception_only(error)).rstrip()
