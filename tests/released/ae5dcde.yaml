replications: 400
tables:
  known_and_fitted:
    kind: percentage_points
    statistic:
      - {name: watson, distribution: burr k=1, fitted: c=2}
      - {name: watson, distribution: burr c=2 k=3, nuisance: estimated}
      - {name: watson, distribution: weibull shape=2 scale=3}
      - {name: watson, distribution: lognormal sigma=0.5}
      - {name: watson, distribution: lindley theta=2}
      - {name: watson, distribution: scipy.t df=5}
      - {name: watson, distribution: uniform}
      - {name: watson, distribution: 0.9 exponential + 0.1 weibull shape=3}
      - {name: ca, distribution: gamma, of: shape, value: 2}
      - {name: ca, distribution: weibull, of: scale, value: 2, shape: 3, nuisance: estimated}
      - {name: t2, distribution: scipy.gamma, shape: 3}
      - {name: ca_normal_mean, sd: 2, nuisance: estimated}
    grid: {n: 10}
    probabilities: &p [0.9]
  estimates:
    kind: percentage_points
    statistic:
      - {name: estimate, distribution: weibull shape=2 scale=3, of: quantile, p: 0.1, method: mps}
      - {name: estimate, distribution: ged shape=2, of: shape, method: bayes, prior: gamma shape=3}
      - {name: mle, distribution: lognormal mu=1 sigma=2, of: mu}
      - {name: mle, distribution: lindley theta=2}
      - {name: menon, shape: 2}
    grid: {n: 10}
    probabilities: *p
  two_samples:
    kind: power
    statistic: [logrank, shape_ratio]
    grid: {n: 10, n_y: 8, censored: 2, censoring_y: [none, type2 failures=5]}
    against: [weibull shape=2 scale=2]
  ranks:
    kind: power
    statistic: [mann_whitney, smirnov]
    grid: {n: 10, distribution: normal}
    against: [normal mean=1]
  fixed:
    kind: power
    statistic: [{name: epps_pulley, critical: "-1.96,1.96"}, {name: ca_rate, critical: "0.5,2"}]
    grid: {n: 10}
    against: [exponential]
  nested:
    kind: power
    statistic: [{name: ca, distribution: weibull, of: scale, value: 1}, t1]
    grid: {n: 10, nuisance: estimated}
    resamples: 39
    against: [lognormal]
  by_the_clock:
    kind: power
    statistic: anderson_darling
    grid: {n: 50, distribution: exponential, censoring: type1 time=0.3}
    resamples: 39
    against: [exponential scale=0.3]
  on_a_bound:
    kind: estimator
    statistic: estimate
    grid: {distribution: lfr alpha=1 beta=0.2, n: 20, of: alpha}
    measures: [bias]
    replications: 10000
  nested_with_a_known_value:
    kind: power
    statistic: watson
    grid: {n: 10, distribution: burr k=1}
    resamples: 39
    against: [lognormal]
