"""A user's own statistics, estimators and distributions.

The path from a decorated function to an evaluator:

1. `decorators` reads its `signature`, and registers a procedure of `statistics` or of `estimators`.
2. For a cell, their base in `binding` gives it its arguments. That is a `function.UserFunction`, which Python can run.
3. `probes` calls it on a few samples, to learn what it costs and what it ignores.
4. `trials` takes the first of its faster `forms` that gives Python's own values, in the order of `routes`.

From the second step on, nothing knows of cells or decorators. One of the `experiments` has its own forms,
in `replications`, and takes the same `routes`.
"""
