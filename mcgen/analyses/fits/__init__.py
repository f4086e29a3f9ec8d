"""The parts of `fit`: models, their likelihood, its maximum, and three kinds of interval."""
