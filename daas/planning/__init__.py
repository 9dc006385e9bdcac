"""Speed profiles: the table compiler, the re-solver and the other methods."""
