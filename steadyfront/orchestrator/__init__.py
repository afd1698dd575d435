"""Runs a study: feeds workers from an algorithm, and stores every result."""
