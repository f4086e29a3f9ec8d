# Al-khedhairi (2008) prints no simulated table. This is the null distribution of its likelihood ratio
# statistic for the inspection plan of its example, at the exponential rate fitted there.
seed: 2008
replications: 1e6
tables:
  likelihood_ratio:
    title: Critical values of the likelihood ratio for the cracks data (chi-square gives 2.71, 3.84, 6.63)
    kind: percentage_points
    statistic: lfr_lrt
    grid:
      n: 167
      alpha: 0.012097
      inspections: [6.12, 19.92, 29.64, 35.40, 39.72, 45.24, 52.32, 63.48]
    probabilities: [0.9, 0.95, 0.99]
