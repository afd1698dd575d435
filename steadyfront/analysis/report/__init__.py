"""A run as one page that works offline. Python works out the numbers, and the scripts in assets/ draw them."""
