replications: 400
tables:
  rate:
    kind: percentage_points
    statistic: mle
    grid: {n: 10, distribution: gamma, shape: 2, of: rate}
    probabilities: [0.9]
