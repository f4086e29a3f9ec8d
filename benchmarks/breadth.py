"""Every documented feature, at a usual size and ten times that: its CPU time and its peak memory.

    python benchmarks/breadth.py [--checkout FOLDER] [--cold] [NAME OF A FEATURE...]

A command's time includes its start-up. That of a call in Python, and of what a user would otherwise call, is of a
second call in one process, whose memory includes SciPy's. No run finds a simulated result on disk, but all find
their kernels, unless `--cold` adds a run with an empty cache.
A run that fails, or takes over 20 s or 4 GB, shows nan. Needs Linux.
"""

import argparse
import compileall
import math
import os
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

FIT = "stats.weibull_min.fit(right, floc=0)"
# The usual size, the command, the call of mcgen, and what a user would otherwise call. {n} is the size.
FEATURES = {
    "fit": (100, "fit weibull all.csv", "fit('weibull', x)", "stats.weibull_min.fit(x, floc=0)"),
    "fit_censored": (100, "fit weibull right.csv", "fit('weibull', t, failed=d)", FIT),
    "fit_large": (100_000, "fit weibull right.csv", "fit('weibull', t, failed=d)", ""),
    "fit_gamma": (100, "fit gamma right.csv", "fit('gamma', t, failed=d)", "stats.gamma.fit(right, floc=0)"),
    "fit_intervals": (1000, "fit lognormal between.csv", "fit('lognormal', 'between.csv')", ""),
    "fit_own": (100, "fit lindley right.csv --plugin own.py", "fit('lindley', t, failed=d)", ""),
    "fit_density": (100, "fit dense between.csv --plugin own.py", "fit('dense', 'between.csv')", ""),
    "fit_mps": (100, "fit weibull all.csv --method mps", "fit('weibull', x, method='mps')", ""),
    "fit_bayes": (
        100,
        "fit weibull right.csv --method bayes --prior 'gamma shape=2'",
        "fit('weibull', t, failed=d, method='bayes', prior='gamma shape=2')",
        "",
    ),
    "fit_boot": (
        300,
        "fit gamma all.csv --intervals boot_p",
        "fit('gamma', x, intervals='boot_p')",
        "[stats.gamma.fit(y, floc=0) for y in rng.gamma(2, size=(999, {n}))]",
    ),
    "fit_covariate": (100, "fit weibull two.csv --covariate lot", "fit('weibull', 'two.csv', covariates=['lot'])", ""),
    "fit_groups": (100, "fit weibull two.csv --by lot", "fit('weibull', 'two.csv', by='lot')", ""),
    "fit_bound": (
        100,
        "fit weibull right.csv --side lower --at 0.5",
        "fit('weibull', t, failed=d, side='lower').estimate('survival', at=0.5).interval",
        "",
    ),
    "fit_plot": (10_000, "fit weibull between.csv --plot p.png", "", ""),
    "mle": (100, "", "mle('weibull', t, d)", FIT),
    "read_data": (100_000, "", "read_data('right.csv')", "np.loadtxt('right.csv', delimiter=',', skiprows=1)"),
    "read_frame": (100_000, "", "read_data(frame, column='t', status='failed')", "frame[['t', 'failed']].to_numpy()"),
    "compare": (100, "compare right.csv", "compare('right.csv', BUILT_IN)", ""),
    "test_of_fit": (
        100,
        "test anderson_darling all.csv --distribution gamma",
        "apply_test('anderson_darling', x, distribution='gamma')",
        "stats.goodness_of_fit(stats.gamma, x, known_params=dict(loc=0), n_mc_samples=999)",
    ),
    "test_t1": (30, "test t1 all.csv", "apply_test('t1', x)", ""),
    "test_triples": (100, "test hollander_proschan all.csv", "apply_test('hollander_proschan', x)", ""),
    "test_ca": (30, "test ca all.csv --distribution weibull --of shape --value 1", "", ""),
    "logrank": (100, "test logrank two.csv --by lot", "apply_test('logrank', x, y=t)", "stats.logrank(x, t)"),
    "interval": (20, "interval all.csv --shape 2", "interval('blue_r3', x, shape=2)", ""),
    "stress_strength": (30, "stress-strength all.csv all.csv", "stress_strength(x, x)", ""),
    "stored": (5, "critical t1 --n {n} --shape 2", "critical_values('t1', n={n}, shape=2)", ""),
    "critical": (30, "critical t1 --n {n} --shape 2.2", "critical_values('t1', n={n}, shape=2.2)", ""),
    "critical_censored": (
        30,
        "critical anderson_darling --n {n} --distribution lognormal --censoring 'random share=0.2'",
        "critical_values('anderson_darling', n={n}, distribution='lognormal', censoring='random share=0.2')",
        "",
    ),
    "own_statistic": (20, "critical gap --n {n} --plugin own.py", "critical_values('gap', n={n})", ""),
    "power_scipy": (
        20,
        "power gini --n {n} --against 'scipy.exponnorm K=1' --replications 10000",
        "power('gini', n={n}, against='scipy.exponnorm K=1', replications=10000)",
        "np.sort(stats.exponnorm.rvs(1, size=(10000, {n})))",
    ),
    "sample_size": (
        1000,
        "sample-size cox_oakes --against 'weibull shape=1.5' --replications {n}0",
        "sample_size('cox_oakes', against='weibull shape=1.5', replications={n}0)",
        "",
    ),
    "run_power": (10_000, "run examples/rivals --replications {n}", "run('examples/rivals', replications={n})", ""),
    "run_errors": (100, "run examples/estimation-study --plugin examples/power_lindley.py --replications {n}", "", ""),
    "experiment": (1000, "", "simulate('records', replications={n}000)", ""),
    "own_design": (
        50,
        "quantile estimate 0.5 --n {n} --distribution exponential --design 'once at=1' --plugin own.py",
        "quantile('estimate', 0.5, n={n}, distribution='exponential', design='once at=1')",
        "",
    ),
    "processes": (10_000, "run examples/rivals --replications {n} --backend processes", "", ""),
    "blue": (50, "", "blue('ged', {n}, shape=2.2)", ""),
    "reproduce": (10_000, "reproduce hnbuet --replications {n}", "", ""),
    "verify": (1, "verify tables/pivots.h5 --cells {n}", "", ""),
    "lfr": (10_000, "lfr cracks --replications {n}", "lfr_grouped('cracks', replications={n})", ""),
    "show": (1, "show tables/pivots.h5", "load('tables/pivots.h5')", ""),
    "check": (10_000, "check examples/printed-table.txt lilliefors --replications {n}", "", ""),
}  # fmt: skip
OWN = """
import numpy as np, mcgen
mcgen.distribution(name="lindley")(lambda x, a, b: (1 + b * x**a / (1 + b)) * np.exp(-b * x**a))
mcgen.distribution(name="dense", given="pdf")(lambda x, a, b: a * b * x ** (a - 1) * np.exp(-b * x**a))
mcgen.statistic(name="gap", null="exponential", tail="upper")(lambda x: np.diff(np.sort(x)).max() / x.mean())
if hasattr(mcgen, "experiment"):
    mcgen.experiment(name="records")(lambda rng: np.log(rng.exponential(size=8).cumsum()).mean())

    @mcgen.design
    def once(rng, law, n, at):
        failed = law.draw(rng, n) < at
        return mcgen.Sample(np.where(failed, 0, at), upper=np.where(failed, at, np.inf))
"""
# Writes the seconds of its second call. The first has loaded the modules and the kernels.
TIMER = """
import os, shutil, sys, time
import numpy as np, mcgen, own
from scipy import stats
BUILT_IN = "exponential weibull gamma lognormal loglogistic normal gompertz".split()
rng, (x, t, d) = np.random.default_rng(1), np.load("data.npy")
right, d = stats.CensoredData.right_censored(t, d == 0), d == 1
if "frame" in sys.argv[1]:
    import pandas
    frame = pandas.DataFrame({"t": t, "failed": d} | {f"other {k}": x for k in range(10)})
for _ in range(2):
    shutil.rmtree(os.environ["MCGEN_CACHE_DIR"] + "/curves", ignore_errors=True)
    started = time.process_time()
    getattr(eval(sys.argv[1]), 'intervals', None)  # A fit finds those only when they are read.
open("seconds", "w").write(str(time.process_time() - started))
"""


def write_data(n: int) -> None:
    rng = np.random.default_rng(1)
    x, limit = rng.weibull(1.5, n) + 1e-4, rng.exponential(4, n)
    t, d, early = np.minimum(x, limit), x < limit, x * rng.uniform(0.7, 1, n)
    np.save("data.npy", [x, t, d])
    for name, columns in {
        "all": {"time": x},
        "right": {"time": t, "failed": d},
        "between": {"lower": early, "upper": early + 0.4 * x},
        "two": {"time": t, "failed": d, "lot": np.arange(n) % 2},
    }.items():
        np.savetxt(
            f"{name}.csv",
            np.transpose([*columns.values()]),
            "%.9g",
            ",",
            header=",".join(columns),
            comments="",
        )
    Path("own.py").write_text(OWN)


def limit() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))


def usage(arguments: list[str], cache: Path) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of Python with these arguments."""
    for results in cache / "curves", *Path().glob("*.tallies"):
        shutil.rmtree(results, ignore_errors=True)
    process = subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | {"MCGEN_CACHE_DIR": str(cache)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=limit,
    )
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    is_sound = process.returncode == 0 or (
        process.returncode == 1 and "check" in arguments
    )  # It found misprints.
    return used.ru_utime + used.ru_stime if is_sound else math.nan, used.ru_maxrss / 1024


def row(n: int, command: str, call: str, peer: str, cache: Path, cold: bool) -> list[float | None]:
    def of_call(text: str) -> tuple[float, float]:
        seconds, peak = usage(["-c", TIMER, text.format(n=n)], cache)
        return seconds if math.isnan(seconds) else float(Path("seconds").read_text()), peak

    write_data(n)
    arguments = ["-m", "mcgen", *shlex.split(command.format(n=n))]
    with tempfile.TemporaryDirectory() as empty:
        first = usage(arguments, Path(empty))[0] if command and cold else None
    before = set(cache.glob("kernels/*"))
    warm = usage(arguments, cache) if command else (None, None)
    if command and set(cache.glob("kernels/*")) - before:  # It had to compile.
        warm = usage(arguments, cache)
    in_python = of_call(f"mcgen.{call}") if call else (None, None)
    return [first, *warm, *in_python, of_call(peer)[0] if peer else None]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--checkout", type=Path, default=Path(__file__).parents[1])
    parser.add_argument("--cache", type=Path, help="to keep the kernels from one run to the next")
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("names", nargs="*", default=list(FEATURES))
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(checkout := options.checkout.resolve())
    compileall.compile_dir(checkout / "mcgen", quiet=1)  # As an installation does.
    print(
        f"{'':18}{'size':>9}",
        *(f"{each:>9}" for each in ("cold, s", "warm, s", "MB", "Python, s", "MB", "other, s")),
    )
    with tempfile.TemporaryDirectory() as folder:
        cache = (options.cache or Path(folder, "cache")).resolve()
        os.chdir(folder)
        for shipped in "examples", "tables":
            Path(shipped).symlink_to(checkout / shipped)
        for name in options.names:
            usual, *texts = FEATURES[name]
            for n in usual, 10 * usual:
                found = row(n, *texts, cache, options.cold and n == usual)
                print(
                    f"{name:18}{n:9,}",
                    *("        -" if v is None else f"{v:9.3g}" for v in found),
                    flush=True,
                )


if __name__ == "__main__":
    main()
