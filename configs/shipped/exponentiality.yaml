# Rebuild with: make tables
seed: 1
replications: 1e7
tables:
  hnbuet:
    kind: percentage_points
    statistic: [hnbuet, hnbuet_u, hnbuet_scaled]
    grid: {n: &sizes [5(1)50, 60, 70, 80, 90, 100, 150, 200]}
    probabilities: [0.9, 0.95, 0.98, 0.99]
  ca_shape:
    kind: percentage_points
    statistic: ca_shape
    grid: {shape: [0.5, 1, 1.5, 2, 3, 5], n: *sizes}
    probabilities: [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]
