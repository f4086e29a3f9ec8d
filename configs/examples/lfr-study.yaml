# The LFR model on grouped data: the size and power of the likelihood ratio test, and the estimators.
seed: 1
replications: 100000
tables:
  power:
    title: Size (beta = 0) and power, with critical values simulated at alpha = 1
    kind: power
    statistic: lfr_lrt
    grid: &plan {n: [30, 100, 300], alpha: 1, inspections: [0.2, 0.4, 0.6, 0.8, 1.0, 1.5]}
    levels: [0.05]
    against: {distribution: lfr, beta: [0, 0.5, 1, 2]}
  bootstrap_power:
    title: The same for the test as used on data, which estimates alpha
    kind: power
    statistic: lfr_lrt
    grid: {<<: *plan, n: 30, nuisance: estimated}
    replications: 10000
    resamples: 199
    levels: [0.05]
    against: {distribution: lfr, beta: [0, 0.5, 1, 2]}
  estimators:
    title: Mean and MSE; the bias is the mean less the true value, which is 1 for both parameters
    kind: estimator
    statistic: [lfr_alpha, lfr_beta]
    grid: {<<: *plan, beta: 1, method: [mle, least_squares]}
