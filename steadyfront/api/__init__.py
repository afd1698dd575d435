"""The Python interface. Users import these names from `steadyfront` itself."""

from steadyfront.api.optimizer import Optimizer, Trial
from steadyfront.api.results import Run, load
from steadyfront.api.running import optimize
from steadyfront.tables.table import Table

__all__ = ["Optimizer", "Run", "Table", "Trial", "load", "optimize"]
