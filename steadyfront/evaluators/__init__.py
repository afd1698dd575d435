"""Workers, the adapters to user code and programs, and the built-in problems."""
