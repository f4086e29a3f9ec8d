"""Configs, the runs that make their tables, the files that keep them, and lookups."""
