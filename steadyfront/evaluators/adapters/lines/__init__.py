"""A program that stays alive, and answers a line with a line."""
