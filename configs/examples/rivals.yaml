# The scaled HNBUET test beside the classical tests of exponentiality.
seed: 1
replications: 200000
tables:
  rivals:
    title: Power against ageing alternatives
    kind: power
    statistic:
      - hnbuet_scaled
      - gini
      - {name: anderson_darling, distribution: exponential, label: Anderson-Darling}
      - {name: lilliefors, distribution: exponential, label: Lilliefors}
      - {name: ppcc, distribution: exponential, label: PPCC}
    grid: {n: [10, 20, 30, 50]}
    levels: [0.05]
    against:
      - {distribution: lfr, beta: 2}
      - {distribution: makeham, theta: 2}
      - {distribution: weibull, shape: 1.5}
