"""Hands a function given to `optimize` to the run's own worker processes."""

import io
import pickle
import sys
import types
from collections.abc import Callable
from typing import Any

from steadyfront.protocols.errors import InputError

# Its functions go on running after another module has taken its name.
_displaced_main: list[types.ModuleType] = []


def pickle_function(function: Callable[..., object]) -> bytes:
    """The function, the import path of its modules, and what it uses of the user's script."""
    import cloudpickle

    main = sys.modules["__main__"]
    used: dict[str, object] = {}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            name = getattr(value, "__qualname__", None) if callable(value) else None
            if isinstance(name, str) and vars(main).get(name) is value:
                used[name] = value
            return super().reducer_override(value)

    file = io.BytesIO()
    pickler = Pickler(file)
    try:
        pickler.dump(function)
    except Exception as error:
        raise InputError(
            f"The function cannot be handed to worker processes: {error}. "
            "Create that object inside the function, or pass inline=True."
        ) from error
    # The same pickler, so that these are the very objects that the function refers to.
    pickler.dump(dict(used))
    return pickle.dumps((sys.path, getattr(main, "__file__", None), file.getvalue()))


def unpickle_function(pickled: bytes) -> Callable[..., object]:
    """Also stands in for the user's script as `__main__`, where `multiprocessing` looks for its helpers."""
    sys.path[:], script, objects = pickle.loads(pickled)
    unpickler = pickle.Unpickler(io.BytesIO(objects))
    function: Callable[..., object] = unpickler.load()
    if used := unpickler.load():
        main = types.ModuleType("__main__")
        vars(main).update(used, **({"__file__": script} if script else {}))
        _displaced_main.append(sys.modules["__main__"])
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main
    return function
