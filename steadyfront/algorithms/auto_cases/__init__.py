"""What `auto` is when a study has cases."""

from steadyfront.algorithms.auto_cases.algorithm import AutoCases

__all__ = ["AutoCases"]
