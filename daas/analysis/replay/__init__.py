"""Logged runs: cut into hauls, accounted for, and played again through the advisor."""
