"""Dynamic programming on Pareto sets, after Laguta."""
