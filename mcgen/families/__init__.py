"""Families of laws: the built-in ones, SciPy's and the user's."""
