"""A user's own statistics, estimators, experiments and distributions.

1. `decorators` reads a function's `signature`, and registers one of `statistics`, `estimators` or `experiments`.
2. For a cell, that gives the function its arguments, which makes a `function.UserFunction`.
3. `probes` calls it on a few samples, to learn what it costs and what it ignores.
4. `trials` takes the fastest of the `routes` that gives Python's own values.
"""
