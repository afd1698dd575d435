"""The stored run: its folder, and the writing and reading of run.db."""
