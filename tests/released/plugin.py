"""A user's code. The law and the test took names that later became built in."""

import numpy as np

import mcgen


@mcgen.distribution
def lindley(x, theta):
    return (1 + theta * x / (1 + theta)) * np.exp(-theta * x)


@mcgen.statistic(null="weibull", tail="lower")
def martingale(x, failed, power=1):
    return (mcgen.mle("weibull", x, failed).cdf(x) ** power).mean()


@mcgen.estimator(distribution="weibull", of="shape")
def menon(x):
    return np.pi / (np.sqrt(6) * np.log(x).std(ddof=1))
