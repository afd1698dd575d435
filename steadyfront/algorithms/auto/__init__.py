"""The default algorithm."""

from steadyfront.algorithms.nsga2 import Nsga2


class Auto(Nsga2):
    """The default: chooses how to search, with nothing to tune."""

    def choice(self) -> str:
        return "auto chose nsga2"
