"""Fits a train's resistance, mass and efficiency to logged runs."""
