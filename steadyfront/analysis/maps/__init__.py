"""A chosen design as a calibration: its values, curves and maps on a grid, and the files that hold them."""
