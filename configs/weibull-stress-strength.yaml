# Asgharzadeh, Kazemi and Kundu, arXiv:1707.05804: Tables 1 and 2, from 1,000 replications each.
# The available copy has lost its settings. n, the shape, the thetas and the priors are assumed.
seed: 2017
tables:
  table_1_likelihood:
    title: Mean and MSE of the MLE and the AMLE of R
    kind: estimator
    statistic: stress_strength
    replications: 100000
    grid: &design
      n: 30
      shape: 1.5
      scheme_x: &schemes [[20, 1], [25, 1], [20, 2], [25, 2], [30, 2]]
      scheme_y: *schemes
      method: [mle, amle]
  table_1_bayes:
    title: Mean and MSE of the Bayes estimates of R
    kind: estimator
    statistic: stress_strength
    replications: 5000
    grid: {<<: *design, method: [bayes_prior1, bayes_prior2]}
  table_2_likelihood:
    title: Length and coverage of the delta-method interval
    kind: interval
    statistic: stress_strength
    replications: 100000
    grid: {<<: *design, method: mle}
  table_2_nested:
    title: Length and coverage of the bootstrap and HPD intervals
    kind: interval
    statistic: stress_strength
    replications: 5000
    grid: {<<: *design, resamples: 250, method: [boot_t, boot_p, bayes_prior1, bayes_prior2]}
