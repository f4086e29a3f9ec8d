replications: 400
tables:
  ppcc:
    kind: percentage_points
    statistic: ppcc
    grid: {n: 10, distribution: [normal, lognormal, lognormal sigma=0.5, weibull shape=2, lomax c=5], censored: [0, 2]}
    probabilities: &p [0.1]
  distances:
    kind: percentage_points
    statistic: [lilliefors, anderson_darling]
    grid: {n: 10, distribution: [normal, exponential]}
    probabilities: *p
  ged:
    kind: percentage_points
    statistic: [t1, t2, blue_p, blue_r3, ca_shape, ca_rate]
    grid: {n: 10, shape: 2}
    probabilities: *p
  fitted_shape:
    kind: percentage_points
    statistic: [t1, ca_rate]
    grid: {n: 10, shape: 2, nuisance: estimated}
    probabilities: *p
  power:
    kind: power
    statistic: [gini, hnbuet, lilliefors]
    grid: {n: 10}
    against: [lognormal, weibull shape=2, lomax c=5, gompertz c=1, "burr c=3 d=2", uniform]
  nested:
    kind: power
    statistic: [ca_rate, ca_normal_mean]
    grid: {n: 10}
    resamples: 39
    against: [ged shape=2 scale=0.7]
  grouped:
    kind: percentage_points
    statistic: lfr_lrt
    grid: {n: 40, alpha: 1, inspections: "0.3,0.6,1,2"}
    probabilities: [0.9]
  stress_strength:
    kind: estimator
    statistic: stress_strength
    grid: {n: 10, shape: 1.5, scheme_x: [[8, 1]], scheme_y: [[8, 2]], method: [mle, amle]}
