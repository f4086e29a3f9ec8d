# Tests of a Weibull of unknown shape, with a fifth of 30 units censored in each way.
seed: 1
replications: 100000
tables:
  points:
    title: Upper points of distances from a fitted Weibull
    kind: percentage_points
    statistic: &distances [lilliefors, cramer_von_mises, anderson_darling]
    grid: &grid
      distribution: weibull
      n: 30
      censoring:
        - none
        - type2 failures=24
        - type1 share=0.2
        - hybrid failures=24 share=0.2
        - progressive removals=3,0*22,3
        - {scheme: random, share: 0.2, times: [exponential, uniform]}
    probabilities: [0.9, 0.95, 0.99]
  power:
    title: Power of distances from a fitted Weibull
    kind: power
    statistic: *distances
    grid: *grid
    # Where the clock or chance censors, each sample has its own null. This approximates that, at two fits for one.
    bootstrap: warp
    against: [lognormal sigma=0.8, gamma shape=2, chen shape=0.5]
