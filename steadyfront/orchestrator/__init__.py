"""Runs a study: feeds workers from an algorithm, and journals everything."""
