"""Tests, fits and intervals for a user's data, and the reading of data files."""
