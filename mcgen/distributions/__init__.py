"""Distributions: parameters, quantile functions, samplers and order-statistic moments."""
