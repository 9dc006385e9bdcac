"""A line from the fixes of runs over it: its course, stops, curves and gradients."""
