"""The real size of `ca` at 5%, as its power against its own null. docs/accuracy.md sums up its output."""

import warnings

import mcgen

# The true law, the parameter under test, and the time by which 70% have failed.
CASES = [
    ("weibull shape=2 scale=1", "scale", 1.097),
    ("ged shape=2 scale=1", "rate", 1.812),
    ("gompertz shape=1 scale=1", "scale", 0.790),
]


def size(law: str, of: str, n: int, censoring: str) -> str:
    null = {"distribution": law.split()[0], "of": of, "value": 1}
    found = mcgen.power("ca", against=law, n=n, censoring=censoring, resamples=79, replications=4000, **null)
    failed = found.failures / found.replications
    return f"{100 * found.value:.1f}" + f" ({failed:.0%})" * (failed > 0.005)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcgen.McgenWarning)
    print("| Law | Tested | n | Complete | Type-II | Type-I | Random |\n|---|---|---:|---:|---:|---:|---:|")
    for law, of, time in CASES:
        for n in 20, 50:
            schemes = "none", f"type2 failures={n * 7 // 10}", f"type1 time={time}", "random share=0.3"
            cells = [size(law, of, n, scheme) for scheme in schemes]
            print(f"| `{law.removesuffix(' scale=1')}` | `{of}` | {n} | {' | '.join(cells)} |", flush=True)
