replications: 400
tables:
  points:
    kind: percentage_points
    statistic:
      - {name: watson, distribution: burr k=1, fitted: c=2}
      - {name: watson, distribution: scipy.t df=5}
      - {name: anderson_darling, distribution: weibull, design: "adaptive removals=1*4,0*2 time=0.5"}
      - {name: ca, distribution: gamma, of: shape, value: 2}
      - {name: ca_rate, shape: 2}
      - {name: t1, shape: 2, censored: 2}
      - {name: estimate, distribution: weibull shape=2, of: mean, design: records}
      - {name: estimate, distribution: weibull shape=2, of: scale, fixed: shape, design: ranked_sets size=2}
      - {name: mle, distribution: weibull, of: shape, pivot: true}
      - {name: stress_strength, shape: 1.5, scheme_x: [8, 2], scheme_y: [8, 2]}
      - {name: lfr_lrt, alpha: 1, inspections: "0.5,1,2"}
      - {name: menon, shape: 2}
    grid: {n: 10}
    probabilities: [0.9]
  two_samples:
    kind: power
    statistic: [logrank, shape_ratio]
    grid: {n: 10, n_y: 8, censored: 2}
    resamples: 39
    against: [weibull shape=2 scale=2]
  warp:
    kind: power
    statistic: anderson_darling
    grid: {n: 20, distribution: exponential, censoring: type1 time=1}
    bootstrap: warp
    against: [weibull shape=2]
  intervals:
    kind: interval
    statistic: estimate
    grid: {distribution: weibull shape=2, n: 15, of: shape, design: random share=0.3, resamples: 39}
