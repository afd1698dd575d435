"""A study's cases, and the curves and maps over them."""
