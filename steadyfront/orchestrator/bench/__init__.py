"""A run by hand: designs go out as a table, and measurements come back days later."""
