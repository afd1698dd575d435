"""The local steps of `auto`, which refine one design with a model of its neighbourhood. They need SciPy."""

from steadyfront.algorithms.auto.local.curve_search import CurveSearch
from steadyfront.algorithms.auto.local.valley_search import ValleySearch

__all__ = ["CurveSearch", "ValleySearch"]
