# Seven estimators of a new law, on the same samples. Run it with --plugin examples/power_lindley.py.
seed: 2013
replications: 10000
tables:
  errors:
    kind: estimator
    statistic: estimate
    grid:
      distribution: [power_lindley a=1.5 b=0.8, power_lindley a=0.7 b=2, power_lindley a=3 b=0.3]
      n: [20, 50, 100]
      of: [a, b]
      method: [mle, mps, ls, wls, cvm, ad, ad_right]
    measures: [bias, mse]
