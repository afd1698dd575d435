"""The worker, the slots in which it evaluates, and how it finds a run again."""
