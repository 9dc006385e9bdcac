"""Timings on this computer, and the nonlinear solver that they are compared with."""
