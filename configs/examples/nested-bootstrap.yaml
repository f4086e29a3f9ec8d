# Tests whose null distribution depends on the data: every replication runs its own bootstrap.
seed: 1
replications: 5000
tables:
  rate:
    title: Size and power of the test of rate 1, with the shape estimated
    kind: power
    statistic: ca_rate
    grid: {n: [15, 30]}
    resamples: 499
    against: {distribution: ged, shape: 2, scale: [0.6, 0.8, 1, 1.25, 1.6]}
  normal_mean:
    title: Size of the test of mean 0, with the sd estimated (Pandey's Table 1 has it in closed form)
    kind: power
    statistic: ca_normal_mean
    grid: {n: [5, 10, 20]}
    levels: [0.05, 0.1]
    against: normal
