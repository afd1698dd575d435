"""The default algorithm. docs/reference/auto.md says how it works."""

from steadyfront.algorithms.auto.algorithm import Auto

__all__ = ["Auto"]
