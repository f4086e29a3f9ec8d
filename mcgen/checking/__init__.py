"""Read a printed table, simulate its cells, and judge each number."""
