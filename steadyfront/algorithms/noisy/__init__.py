"""`auto` for a study with `noisy = true`. docs/reference/models.md says how it works."""

from steadyfront.algorithms.noisy.algorithm import NoisyAuto

__all__ = ["NoisyAuto"]
