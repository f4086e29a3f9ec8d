# Mahmoud and Rady (2013), doi:10.21608/absb.2013.6580: Tables 1 and 2.
seed: 2013
replications: 1e6
tables:
  table_1:
    title: Critical values of the HNBUET statistic
    kind: percentage_points
    statistic: hnbuet
    grid: {n: 5(1)50}
    probabilities: [0.9, 0.95, 0.98, 0.99]
  table_2: &power
    title: Power of the HNBUET test as published
    kind: power
    statistic: hnbuet
    grid: {n: [10, 20, 30]}
    levels: [0.05]
    against:
      - {distribution: lfr, beta: [1, 2, 3]}
      - {distribution: makeham, theta: [1, 2, 3]}
      - {distribution: weibull, shape: [1, 2, 3]}
  table_2_scaled: {<<: *power, title: Power of the scaled HNBUET test, statistic: hnbuet_scaled}
