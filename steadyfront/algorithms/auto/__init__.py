"""The default algorithm. docs/benchmarks/auto.md says how it works and what each part is worth."""

from steadyfront.algorithms.auto.algorithm import Auto

__all__ = ["Auto"]
