"""Finds outputs in what a program printed or wrote."""
