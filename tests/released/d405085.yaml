replications: 400
tables:
  censored:
    kind: percentage_points
    statistic: [anderson_darling, martingale]
    grid:
      n: 10
      censoring: &schemes
        [none, type2 failures=8, type1 share=0.2, type1 time=1.5, hybrid failures=8 share=0.2, "progressive removals=1,0*6,1", random share=0.3, random share=0.3 times=uniform]
    probabilities: &p [0.9]
  weibull:
    kind: power
    statistic: anderson_darling
    grid: {n: 10, distribution: weibull, censoring: *schemes}
    against: [lindley theta=1]
  families:
    kind: percentage_points
    statistic: lilliefors
    grid: {n: 10, distribution: [exponential, rayleigh, weibull, lognormal, normal, gumbel, logistic]}
    probabilities: *p
  shapes:
    kind: percentage_points
    statistic: anderson_darling
    grid: {n: 10, distribution: [weibull, gamma, ged], shape: 2, nuisance: [known, estimated]}
    probabilities: *p
  fitted_weibull:
    kind: percentage_points
    statistic: anderson_darling
    grid: {n: 10, distribution: weibull, shape: 2, nuisance: estimated, censoring: random share=0.3}
    probabilities: *p
  nested:
    kind: power
    statistic: anderson_darling
    grid: {n: 10, distribution: gamma, censoring: [none, type1 time=2]}
    resamples: 39
    against: [lognormal]
  warp:
    kind: power
    statistic: [{name: anderson_darling, distribution: gamma}, ca_rate]
    grid: {n: 10}
    bootstrap: warp
    against: [lognormal]
  ppcc:
    kind: percentage_points
    statistic: ppcc
    grid: {n: 10, distribution: [lognormal, lognormal sigma=1, weibull, lindley theta=1, lomax c=5]}
    probabilities: [0.1]
  power:
    kind: power
    statistic: [moran, {name: martingale, power: 2}]
    grid: {n: 10}
    against: [lindley theta=2, 0.9 exponential + 0.1 lindley theta=0.2, lomax c=5, gompertz c=1, chen shape=0.5]
  pivot:
    kind: percentage_points
    statistic: mle
    grid: {n: 10, distribution: weibull, of: shape, pivot: true, censored: [0, 2]}
    probabilities: *p
  mle:
    kind: estimator
    statistic: [{name: mle, distribution: weibull, of: shape}, menon]
    grid: {n: 10, shape: 2}
    measures: [bias, rmse]
  censored_mle:
    kind: estimator
    statistic: mle
    grid: {n: 10, distribution: weibull, shape: 2, of: quantile, p: 0.1, censoring: [type1 share=0.2, random share=0.3]}
  stress_strength:
    kind: interval
    statistic: stress_strength
    grid: {n: 10, shape: 1.5, scheme_x: [[8, 1]], scheme_y: [[8, 2]], resamples: 50, method: [mle, boot_p]}
