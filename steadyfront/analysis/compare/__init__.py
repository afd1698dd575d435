"""Compares algorithms over problems and seeds, on a virtual clock."""
