"""Kernels for R = P(X > Y) from two Weibull samples under hybrid censoring."""
