"""Cheap models of the simulator, which screen many offspring for each one that is simulated."""
