"""The simulation study of R = P(X > Y)."""
