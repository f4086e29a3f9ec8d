"""Objectives, the solver, intervals and the posterior, on plain arrays and inside traced functions alike."""
