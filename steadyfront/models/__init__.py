"""Regression on designs. This module and `features` load without SciPy."""

MOST_CONSTRAINT_MODELS = 8
MOST_TERM_MODELS = 8
