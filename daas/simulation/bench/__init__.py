"""The simulated train on real wires, against the real service."""
