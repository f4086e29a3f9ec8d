"""From Python to machine code: the tracer, derivatives, packs and their maths, the loader and its cache."""
