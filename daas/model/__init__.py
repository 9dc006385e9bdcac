"""Lines, trains and the equations of motion, in SI units."""
