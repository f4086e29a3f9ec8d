# Rebuild with: make tables
seed: 1
replications: 1e7
tables:
  complete: &points
    kind: percentage_points
    statistic: [t1, t2]
    grid: {shape: &shapes [0.5, 1, 1.5, 2, 3, 5], n: [5(1)50, 60, 70, 80, 90, 100, 150, 200]}
    probabilities: [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]
  censored:
    <<: *points
    grid: {shape: *shapes, observed_fraction: 0.8, n: [5(5)50, 60, 70, 80, 90, 100, 150, 200]}
  ball_bearings:
    <<: *points
    grid: {shape: 5.2589, n: 23}
