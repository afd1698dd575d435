"""Reads runs: tables, fronts, choices, comparisons and the report."""
