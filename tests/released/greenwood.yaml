seed: 1
replications: 4000
tables:
  points:
    kind: percentage_points
    statistic: greenwood
    grid: {n: 10}
    probabilities: [0.05, 0.1]
  power:
    kind: power
    statistic: greenwood
    grid: {n: 10}
    against: [uniform, logistic loc=3]
