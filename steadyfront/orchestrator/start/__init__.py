"""Opens a stored run for a command: study changes, warm starts, and the replay of its search."""
