"""The one expression language, and the rules and formulas that are written in it."""
