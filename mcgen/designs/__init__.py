"""How an experiment is run. A design draws a sample from a law, and knows no statistic."""
