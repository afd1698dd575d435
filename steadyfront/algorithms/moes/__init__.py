"""(μ, λ)-MOES (Yang, Shao and Luo 2005). Figure and equation numbers in this folder are the paper's."""

from steadyfront.algorithms.moes.algorithm import Moes, MoesOptions

__all__ = ["Moes", "MoesOptions"]
