# Pandey, "Computational Approach in Testing of Hypothesis for Generalized Exponential Distribution".
# Its Table 1 is a closed form, and needs no simulation.
seed: 1
replications: 1e6
tables:
  table_2: &power
    title: Power of the test of shape 1, n = 23
    kind: power
    statistic: ca_shape
    grid: {n: 23}
    levels: [0.05]
    against:
      - distribution: ged
        shape: [0.25, 0.3(0.1)1.1, 1.3, 1.5, 1.7, 2(0.5)3.5]
  table_3: {<<: *power, title: "Power of the test of shape 1, n = 30", grid: {n: 30}}
  section_4:
    title: Cut-off points for the two data sets
    kind: percentage_points
    statistic: ca_shape
    grid: {n: [23, 30]}
    probabilities: [0.025, 0.05, 0.95, 0.975]
