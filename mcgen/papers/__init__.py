"""The five papers: their printed numbers and data sets, and the comparison with regenerated values."""
