# Sultan (2007), doi:10.1080/03610920601077188: Tables 1 to 8, and the worked examples.
seed: 2007
replications: 1e6
tables:
  table_1: &correlation
    title: Percentage points of T1
    kind: percentage_points
    statistic: t1
    grid: &censored {shape: [0.5, 2], observed_fraction: [1.0, 0.8], n: [10, 20, 25]}
    probabilities: [0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
  table_2: {<<: *correlation, title: Percentage points of T2, statistic: t2}
  table_3:
    title: Power of T1
    kind: power
    statistic: t1
    grid: *censored
    levels: [0.05, 0.1]
    against: [normal, weibull shape=3, gamma shape=7]
  table_4:
    title: Power of T2
    kind: power
    statistic: t2
    grid: *censored
    levels: [0.05, 0.1]
    against: [lognormal mu=1 sigma=5, weibull shape=6, cauchy]
  table_5: &pivot
    title: Percentage points of R1
    kind: percentage_points
    statistic: blue_r1
    grid: &complete {shape: [0.5, 2], n: [10, 20, 25]}
    probabilities: [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]
  table_6: {<<: *pivot, title: Percentage points of R2, statistic: blue_r2}
  table_7: {<<: *pivot, title: Percentage points of R3, statistic: blue_r3}
  table_8:
    title: Mean width and coverage of the intervals
    kind: interval
    statistic: [blue_r1, blue_r2, blue_r3]
    grid: *complete
    confidence: [0.9, 0.95]
  section_2.4:
    title: Rejection rates for the four kinds of sample in section 2.4 (a shift does not change T2)
    kind: power
    statistic: [t1, t2]
    grid: {shape: 2, observed_fraction: [1.0, 0.8], n: 25}
    levels: [0.05]
    against: [ged shape=2, gamma shape=10 scale=2]
  section_4:
    <<: *pivot
    title: Percentage points for the ball bearings
    statistic: [blue_p, t1, t2]
    grid: {shape: 5.2589, n: 23}
