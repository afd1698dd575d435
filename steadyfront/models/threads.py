"""Holds linear algebra to one thread. On matrices this small, more only fight the simulators for their cores."""

import importlib
import threading
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Listing the loaded libraries while another thread loads one deadlocks: each has the lock that the other needs.
_LOADING = threading.Lock()


def import_beside_search(module: str) -> None:
    """For an import on another thread, while a search may call `one_thread`."""
    with _LOADING:
        importlib.import_module(module)


def one_thread() -> AbstractContextManager[Any]:
    limit: AbstractContextManager[Any] = _pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _pools() -> ThreadpoolController:
    # SciPy has a BLAS of its own, which is found only once it is loaded.
    with _LOADING:
        importlib.import_module("scipy.linalg")
        return ThreadpoolController()
