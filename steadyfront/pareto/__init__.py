"""Array functions on objective vectors. Rows are points, and every column is minimised."""
