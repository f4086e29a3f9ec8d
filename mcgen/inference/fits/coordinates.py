"""A pair of numbers."""

Pair = tuple[float, float]
