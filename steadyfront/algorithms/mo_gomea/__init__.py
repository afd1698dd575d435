"""MO-GOMEA (Luong, La Poutré and Bosman 2014). Figure and section numbers in this folder are the paper's."""

from steadyfront.algorithms.mo_gomea.algorithm import MoGomea, MoGomeaOptions

__all__ = ["MoGomea", "MoGomeaOptions"]
