"""Published studies, each as a short experiment. A tolerance joins our standard error to that of the study."""

import numpy as np

import mcgen
from tests.support import assert_within


def assert_agrees(cell, printed, replications):
    assert_within(cell.value, printed, cell.se * np.sqrt(1 + cell.replications / replications), errors=3.5)


def test_morris_white_and_crowther():
    """Statistics in Medicine 38 (2019), doi:10.1002/sim.8086. The figures are from the authors' 1,600 estimates."""

    @mcgen.distribution(given="cumulative_hazard", covariates=["z"], bounds={"b": (-np.inf, np.inf)})
    def hazards(x, rate, shape, b, z):
        return rate * x**shape * np.exp(b * z)

    @mcgen.experiment
    def trial(rng, n=300, shape=1.0, effect=-0.5):
        treated = rng.random(n) < 0.5
        x = (rng.standard_exponential(n) / (0.1 * np.exp(effect * treated))) ** (1 / shape)
        fit = mcgen.mle(hazards, np.minimum(x, 5), x < 5, covariates={"z": treated})
        wrong = mcgen.mle("exponential", np.minimum(x, 5), x < 5, covariates={"z": treated})
        return {
            "error": fit.b - effect,
            "covered": abs(fit.b - effect) < 1.96 * fit.se["b"],
            "exponential error": -wrong.z - effect,
            "exponential covered": abs(-wrong.z - effect) < 1.96 * wrong.se["z"],
        }

    table = mcgen.simulate(trial, shape=[1, 1.5], replications=4000, jobs=1)
    assert mcgen.explain(trial).path == "traced"
    for shape, model, bias, sd, coverage in [
        (1, "", -0.0032, 0.2094, 0.9544),
        (1.5, "exponential ", 0.0494, 0.1381, 0.9600),
        (1.5, "", 0.0048, 0.1516, 0.9556),
    ]:
        assert_agrees(table.sel(shape=shape, of=model + "error"), [bias, sd], 1600)
        assert_agrees(table.sel(shape=shape, of=model + "covered", measure="mean"), coverage, 1600)


def test_a_moment_estimator_from_ranked_sets():
    """Lindley's law with theta = 1, in sets of 3. The exact values are from github.com/ahhanandeh-cpu/ASMBI-article."""

    @mcgen.experiment
    def ranked(rng):
        first, second = rng.standard_exponential((2, 6, 3))
        sets = np.sort(first + second * (rng.random((6, 3)) < 0.5), axis=1)
        mean = sets[np.arange(6), np.arange(6) % 3].mean()
        error = (mean - 1 + np.sqrt((mean - 1) ** 2 + 8 * mean)) / 4 - 1
        return {"error": error, "square": error**2}

    table = mcgen.simulate(ranked, measures="mean", replications=400_000, jobs=1).sel(measure="mean")
    assert_agrees(table, [-0.003914, 0.055424], np.inf)


def test_three_progressive_samples_with_one_parameter_in_common():
    """From github.com/yashchoudhary14/StatsProject, with 2,000 replications."""

    @mcgen.distribution(given="cumulative_hazard", covariates=["group"])
    def common(x, lam, a0, a1, a2, group):
        return (a0 * (group == 0) + a1 * (group == 1) + a2 * (group == 2)) * np.log1p(lam * x)

    @mcgen.experiment
    def three(rng):
        hazards = np.cumsum(rng.standard_exponential((3, 32)) / np.r_[40, 31:0:-1], axis=1)
        x = np.expm1(hazards / np.array([[0.5], [0.75], [1]]))
        stop = np.maximum(x[:, 19:20], np.minimum(x[:, 31:], 8))
        time = np.hstack([np.minimum(x, stop), np.repeat(x[:, :1], 8, axis=1)])
        failed = np.hstack([x <= stop, np.zeros((3, 8), bool)])
        fit = mcgen.mle(common, time.ravel(), failed.ravel(), covariates={"group": np.repeat([0, 1, 2], 40)})
        if np.isnan(fit.lam):
            return np.nan
        half = 1.96 * fit.se["lam"]
        return {"failures": failed.sum(), "length": 2 * half, "covered": abs(fit.lam - 1) < half}

    table = mcgen.simulate(three, measures="mean", replications=4000, jobs=1).sel(measure="mean")
    assert mcgen.explain(three).path == "traced"
    assert_agrees(table, [76.2, 1.742, 0.901], 2000)


def test_run_lengths_of_a_cusum_for_the_variance():
    """Knoth (2006), as the R package spc quotes him. His values are not simulated."""

    @mcgen.experiment
    def run_length(rng, sigma):
        s, length = 0.0, 0
        while s <= 10:
            s, length = max(0.0, s + rng.normal(0, sigma) ** 2 - 1.46), length + 1
        return length

    table = mcgen.simulate(run_length, sigma=[1, 1.2, 1.5, 2], measures="mean", replications=20_000, jobs=1)
    assert_agrees(table.sel(measure="mean"), [260.7399, 43.6845, 13.6272, 5.9903], np.inf)
