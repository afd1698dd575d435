"""Similarity-based mating (Ishibuchi and Shibata 2004)."""

from steadyfront.algorithms.similarity_mating.algorithm import SimilarityMating

__all__ = ["SimilarityMating"]
