"""Regression on designs. This module and `features` load without SciPy."""

MOST_CONSTRAINT_MODELS = 8
