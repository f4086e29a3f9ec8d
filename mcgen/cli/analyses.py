"""Commands that analyse a data file. A DATAFILE may be `-`, or the name of a shipped data set."""

from typing import Any

import click

import mcgen
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import DEFAULT_RESAMPLES, scalar
from mcgen.cli import options
from mcgen.cli.data_options import data_file, take_file_options
from mcgen.cli.options import OpenCommand, emit, given, word
from mcgen.data.lifetimes import Lifetimes
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.catalogue.pivots import PIVOTS
from mcgen.procedures.parsing import accepted
from mcgen.show.result import text_lines


def _values(_context: click.Context, option: click.Parameter, text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    pairs = [pair.partition("=") for pair in text.replace(",", " ").split()]
    if not all(name and value for name, _, value in pairs):
        raise McgenError(f"write --{option.name} like a=1.5,b=2, not {brief(text)}")
    return {name: scalar(value) for name, _, value in pairs}


@click.command()
@click.argument("datafile")
@click.argument("models", metavar="[MODEL]...", nargs=-1)
@options.life_test
@options.level
@click.option("--plot", metavar="FILE", help="Draw the laws together, as PNG, SVG or PDF.")
@data_file
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def compare(datafile: str, models: tuple[str, ...], plot: str | None, json: bool, **settings: Any) -> None:
    """Rank laws by AIC, and test whether each fits the data.

    Without a MODEL, it takes the usual lifetime laws, and those of a plugin.

    Example: mcgen compare ball_bearings --plot laws.png
    """
    data = mcgen.read_data(datafile, **take_file_options(settings))
    result = mcgen.compare(data, models or None, **given(settings))
    if plot:
        result.plot(plot)
    emit(result, json)


@click.command()
@click.argument("model")
@click.argument("datafile")
@options.life_test
@options.confidence
@word("method", "mle, mps, ls, wls, cvm, ad, ad_right or bayes.", "mle")
@word(
    "intervals",
    "exact, likelihood, wald, log_wald, boot_p, boot_t or credible; by default the first that suits.",
)
@click.option("--fixed", metavar="NAME=VALUE,...", callback=_values, help="Parameters that are known.")
@click.option(
    "--start", metavar="NAME=VALUE,...", callback=_values, help="Climb from here, in place of a search."
)
@click.option(
    "--prior", metavar="LAW", help="For bayes: 'gamma shape=2', or 'a: gamma shape=2; b: lognormal'."
)
@word("linex", "For bayes: the constant of the LINEX loss.")
@word("resamples", "Size of the bootstrap.", DEFAULT_RESAMPLES)
@click.option("--quantiles", metavar="P,...", help="Shares failed; 0.1 is the B10 life.  [default: 0.1]")
@click.option(
    "--plot", metavar="FILE", help="Draw the probability plot and the survival, as PNG, SVG or PDF."
)
@data_file
@options.simulation
@options.plugin
@options.json_flag
def fit(model: str, datafile: str, plot: str | None, json: bool, **settings: Any) -> None:
    """Fit a lifetime model to data with any censoring.

    MODEL is a distribution that `mcgen list` names, or one of your own from --plugin.

    Example: mcgen fit weibull cracks --plot cracks.png
    """
    data = mcgen.read_data(datafile, **take_file_options(settings))
    result = mcgen.fit(model, data, **given(settings))
    if plot:
        result.plot(plot)
    emit(result, json)


def _two_samples(first: str, second: str | None, by: str | None, reading: dict[str, Any]) -> list[Lifetimes]:
    from mcgen.analyses.apply import two_groups

    columns = (reading["column"] or "").split(",")
    if second and not by:
        return [mcgen.read_data(path, **reading) for path in (first, second)]
    if by and not second:
        return two_groups(first, by, **reading)
    if len(columns) == 2 and not by:
        both: dict[str, Any] = {
            "ignore": (*reading.get("ignore", ()), *(column.strip() for column in columns))
        }
        return [mcgen.read_data(first, **reading | both | {"column": column.strip()}) for column in columns]
    raise McgenError("give two samples in one of three ways: two files, --by COLUMN, or --column A,B")


@click.command(cls=OpenCommand)
@click.argument("statistic")
@click.argument("datafile")
@click.argument("datafile_y", required=False)
@click.option("--by", metavar="COLUMN", help="For a test of two samples, the column that tells them apart.")
@options.level
@options.alternative
@options.statistic_parameters()
@options.known_units
@data_file
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def test(statistic: str, datafile: str, datafile_y: str | None, json: bool, **settings: Any) -> None:
    """Test the data in a file, on standard input (-), or in a shipped data set.

    Two samples come from two files, from one with --by, or from two of its columns: --column A,B.

    Example: mcgen test hnbuet_scaled ball_bearings
    """
    chosen = find_procedure(statistic)
    reading = take_file_options(settings, own=accepted(chosen))
    by = settings.pop("by")
    if chosen.samples == 2:
        data, settings["y"] = _two_samples(datafile, datafile_y, by, reading)
    elif datafile_y is None and by is None:
        data = mcgen.read_data(datafile, **reading)
    else:
        raise McgenError(
            f"{statistic} tests one sample; pick a group with --where, or compare two with logrank"
        )
    result = mcgen.apply_test(statistic, data, **given(settings))
    emit(result, json)


@click.command()
@click.argument("words", metavar="[PIVOT] DATAFILE", nargs=-1, required=True)
@word("shape", "The shape, or 'estimate'.")
@options.known_units
@word("censored", "Units that outlived the last failure.")
@word("observed_fraction", "Share of units that failed, in place of --censored.")
@word("n", "Units on test, in place of --censored.")
@word("distribution", "The family; by default ged.")
@options.confidence
@data_file
@options.simulation
@options.json_flag
def interval(words: tuple[str, ...], json: bool, **settings: Any) -> None:
    """BLUEs of location and scale, with exact intervals.

    PIVOT is blue_p (needs --location), blue_r1 (needs --scale), blue_r2 or blue_r3. Without it, all that apply.

    Example: mcgen interval ball_bearings --shape 5.2589 --location 0
    """
    from mcgen.analyses.intervals import interval_rows

    if len(words) > 2 or (len(words) == 1 and words[0] in PIVOTS):
        raise McgenError("give one data file, after at most one pivot")
    data = mcgen.read_data(words[-1], **take_file_options(settings))
    known = given({name: settings.pop(name) for name in ("location", "scale")})
    skipped = {
        name: f"--{pivot.needs}" for name, pivot in PIVOTS.items() if pivot.needs and pivot.needs not in known
    }
    if settings["shape"] == "estimate":
        skipped |= {name: "a stated --shape" for name, pivot in PIVOTS.items() if pivot.target == "location"}
    if words[1:]:
        skipped = {}
    found = []
    for name in words[:-1] or [name for name in PIVOTS if name not in skipped]:
        needed = {key: value for key, value in known.items() if name in PIVOTS and key == PIVOTS[name].needs}
        found.append(mcgen.interval(name, data, **needed, **given(settings)))
    rows = [*interval_rows(found), *(f"{pivot} needs {name}" for pivot, name in skipped.items())]
    emit(found[0] if words[1:] else found, json, text_lines(rows))


@click.command("stress-strength")
@click.argument("xfile")
@click.argument("yfile")
@click.option("--scheme-x", metavar="R,T", help="X's test stops at its R-th failure or at time T.")
@click.option("--scheme-y", metavar="R,T", help="The same for Y. T is on the shifted scale, and may be inf.")
@word("n_x", "Units on test, if XFILE holds only the failures.")
@word("n_y", "The same for YFILE.")
@word("shift", "Subtracted from every value.")
@word("shape", "The shape of both, if it is known.")
@options.confidence
@word("resamples", "Size of the bootstrap.", 10_000)
@word("resampling", "parametric, units or failures.", "parametric")
@word("prior", "1, 2, or six numbers with commas.", 1)
@word("bayes", "quadrature or gibbs.", "quadrature")
@word("draws", "Draws of the Gibbs sampler.")
@word("seed", "For the bootstrap and the Gibbs sampler.")
@click.option("--column-y", help="YFILE's column of values, if it is not --column.")
@data_file
@options.json_flag
def stress_strength(xfile: str, yfile: str, column_y: str | None, json: bool, **settings: Any) -> None:
    """Estimate P(X > Y) from two Weibull samples under hybrid censoring.

    Example: mcgen stress-strength fibre_20mm fibre_10mm --shift 0.75 --scheme-x 45,2.5 --scheme-y 40,2.5
    """
    reading = take_file_options(settings)
    if xfile == yfile and column_y:  # Each sample's column is then accounted for.
        reading["ignore"] += tuple(filter(None, (reading["column"], column_y)))
    x, y = mcgen.read_data(xfile, **reading), mcgen.read_data(yfile, **reading | given({"column": column_y}))
    result = mcgen.stress_strength(x, y, **given(settings))
    emit(result, json)


@click.command()
@click.argument("datafile")
@click.option("--prior", metavar="A,B", help="Rates of the exponential priors, for a Bayes estimate.")
@options.confidence
@data_file
@options.simulation
@options.json_flag
def lfr(datafile: str, json: bool, **settings: Any) -> None:
    """Estimate and test a linear failure rate from counts between inspections.

    Example: mcgen lfr cracks
    """
    result = mcgen.lfr_grouped(mcgen.read_data(datafile, **take_file_options(settings)), **given(settings))
    emit(result, json)


COMMANDS = compare, fit, test, interval, stress_strength, lfr
