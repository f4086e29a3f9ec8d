import mcgen


@mcgen.statistic(null="exponential", tail="lower")
def greenwood(x):
    return (x * x).sum() / x.sum() ** 2
