"""Tests, fits and intervals on a user's data."""
