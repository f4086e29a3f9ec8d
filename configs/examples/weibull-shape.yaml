# Rival estimators of the Weibull shape, on the same samples. Run it with --plugin examples/shape_estimators.py.
seed: 1
replications: 100000
tables:
  errors:
    title: Estimators of a Weibull shape of 2
    kind: estimator
    statistic: [{name: mle, distribution: weibull, of: shape, label: mle}, menon, l_moments, rank_regression]
    grid: {shape: 2, n: [10, 20, 50]}
    measures: [bias, rmse]
  wald:
    title: Wald's interval for a Weibull shape of 2
    kind: interval
    statistic: wald
    grid: {shape: 2, n: [10, 20, 50]}
