"""Tests and estimators, the cells that they make, and the built-in ones."""
