"""A simulator that evaluates many designs in one call for little more than the cost of one."""

import functools
from collections.abc import Callable, Sequence
from typing import Any


class Vectorised(functools.partial[Any]):
    """Called with one design like any other function. `many` gives the same outputs for a list of them."""

    many: Callable[[Sequence[dict[str, Any]]], Sequence[object]]
