# The usual power study of tests of exponentiality. All tests see the same samples.
seed: 1
replications: 100000
tables:
  power:
    title: Power of tests of exponentiality
    kind: power
    grid: {n: [20, 50]}
    levels: 0.05
    statistic:
      - {name: lilliefors, distribution: exponential, label: KS}
      - {name: kuiper, distribution: exponential, label: V}
      - {name: cramer_von_mises, distribution: exponential, label: W2, math: "W^2"}
      - {name: watson, distribution: exponential, label: U2, math: "U^2"}
      - {name: anderson_darling, distribution: exponential, label: A2, math: "A^2"}
      - {name: gini, label: G}
      - {name: cox_oakes, label: CO}
      - {name: epps_pulley, label: EP}
      - {name: moran, label: Mo}
      - {name: greenwood, label: Gr}
      - {name: shapiro_wilk_exponential, label: SW}
      - {name: jackson, label: J}
      - {name: gnedenko, label: Gn}
      - {name: entropy, label: KL}
      - {name: baringhaus_henze, label: BH}
      - {name: mean_residual_life, label: MRL}
      - {name: total_time_on_test, label: TTT}
      - {name: hollander_proschan, label: HP}
      - {name: dmrl, label: DMRL}
      - {name: klefsjo_ifr, label: IFR}
      - {name: klefsjo_ifra, label: IFRA}
      - {name: deshpande, label: De}
      - {name: kochar, label: Ko}
    against:
      - {distribution: exponential, label: Exp}
      - {distribution: weibull, shape: [0.8, 1.4], math: '\mathrm{W}'}
      - {distribution: gamma, shape: [0.4, 2], math: '\Gamma'}
      - {distribution: lognormal, sigma: [0.8, 1.5], math: '\mathrm{LN}'}
      - {distribution: half_normal, math: '\mathrm{HN}'}
      - {distribution: uniform, math: '\mathrm{U}'}
      - {distribution: chen, shape: [0.5, 1, 1.5], math: '\mathrm{CH}'}
      - {distribution: lfr, beta: [2, 4], math: '\mathrm{LF}'}
      - {distribution: extreme_value, shape: [0.5, 1.5], math: '\mathrm{EV}'}
      - {distribution: dhillon, shape: [1, 1.5], math: '\mathrm{DL}'}
