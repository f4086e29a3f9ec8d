"""Commands that analyse a data file. A DATAFILE may be `-`, or the name of a shipped data set."""

import re
from typing import Any

import click

import mcgen
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import DEFAULT_RESAMPLES, choice, scalar
from mcgen.cli.data_options import data_file, take_file_options
from mcgen.cli.options import USUAL, OpenCommand, command, emit, given, repeated, text
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.reading import read_groups
from mcgen.laws.law import family_to_fit
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.catalogue.order_statistics import PIVOTS
from mcgen.procedures.parsing import accepted
from mcgen.show.result import text_lines


def _values(_context: click.Context, option: click.Parameter, words: str | None) -> dict[str, Any] | None:
    if words is None:
        return None
    pairs = [pair.partition("=") for pair in words.replace(",", " ").split()]
    if not all(name and value for name, _, value in pairs):
        raise McgenError(f"write --{option.name} like a=1.5,b=2, not {brief(words)}")
    return {name: scalar(value) for name, _, value in pairs}


def _conditions(words: tuple[str, ...]) -> dict[str, Any]:
    """Unlike a parameter's value, a label may hold blanks and commas."""
    pairs = [pair.partition("=") for each in words for pair in re.split(r",(?=[^,=]+=)", each)]
    if not all(name and value for name, _, value in pairs):
        raise McgenError(f"write --given like temp=130, not {brief(' '.join(words))}")
    return {name.strip(): value.strip() for name, _, value in pairs}


_TERMS = {
    "covariate": repeated("TERM", "A column that moves the scale: temp, 'log(volts)' or 'arrhenius(temp)'"),
    "by": text("COLUMN", "A column of groups. Each gets its own scale, and all have one shape."),
}


@command(
    "DATAFILE [MODEL]...", "censored censoring design level plot replications seed jobs plugin json", **_TERMS
)
@data_file
def compare(datafile: str, model: tuple[str, ...], plot: str | None, json: bool, **settings: Any) -> None:
    """Rank laws by AIC, and test whether each fits the data.

    Without a MODEL, it takes the usual lifetime laws, and those of a plugin.

    Example: mcgen compare ball_bearings --plot laws.png
    """
    from mcgen.analyses.fits.terms import columns_of

    terms = settings.pop("covariate")
    columns = columns_of(family_to_fit("weibull")[0], terms, settings["by"])
    data = mcgen.read_data(datafile, covariates=columns, **take_file_options(settings))
    result = mcgen.compare(data, model or None, covariates=terms, **given(settings))
    if plot:
        result.plot(plot)
    emit(result, json)


@command(
    "MODEL DATAFILE",
    "censored censoring design confidence plot replications seed plugin json",
    method="mle (the default), mps, ls, wls, cvm, ad, ad_right or bayes.",
    intervals="exact, calibrated, likelihood, wald, log_wald, boot_p, boot_t, credible or hpd.",
    side="lower or upper, for one-sided bounds.",
    at=text("TIME,...", "Also give the mean life, the survival there and, if two-sided, the hazard."),
    fixed=text("NAME=VALUE,...", "Parameters that are known.", callback=_values),
    start=text("NAME=VALUE,...", "Climb from here, in place of a search.", callback=_values),
    prior=text("LAW", "For bayes: 'gamma shape=2', or 'a: gamma shape=2; b: lognormal'."),
    linex="For bayes: the constant of the LINEX loss.",
    resamples=f"For calibrated, boot_p and boot_t; by default at most {DEFAULT_RESAMPLES}.",
    quantiles=text("P,...", "Shares failed; by default 0.1, the B10 life."),
    **_TERMS,
    given=repeated("COLUMN=VALUE", "The conditions of use, for the quantiles and the plot"),
)
@data_file
def fit(model: str, datafile: str, plot: str | None, json: bool, **settings: Any) -> None:
    """Fit a lifetime model to data with any censoring.

    MODEL is a distribution that `mcgen list` names, or one of your own from --plugin.

    Example: mcgen fit weibull cracks --plot cracks.png
    """
    from mcgen.analyses.fits.terms import columns_of

    terms, conditions = settings.pop("covariate"), _conditions(settings.pop("given"))
    columns = columns_of(family_to_fit(model)[0], terms, settings["by"])
    data = mcgen.read_data(datafile, covariates=columns, **take_file_options(settings))
    result = mcgen.fit(model, data, covariates=terms, **given(settings))
    if conditions:
        result = result.given(**conditions)
    if plot:
        result.plot(plot)
    emit(result, json)


def _samples(first: str, second: str | None, by: str | None, reading: dict[str, Any]) -> list[Lifetimes]:
    columns = [column.strip() for column in (reading["column"] or "").split(",")]
    if second and not by:
        return [mcgen.read_data(path, **reading) for path in (first, second)]
    if by and not second:
        return list(read_groups(first, by, **reading).values())
    if len(columns) == 2 and not by:
        reading["ignore"] = (*reading.get("ignore", ()), *columns)
        return [mcgen.read_data(first, **reading | {"column": column}) for column in columns]
    raise McgenError("give two samples in one of three ways: two files, --by COLUMN, or --column A,B")


@command(
    "STATISTIC DATAFILE [DATAFILE_Y]",
    f"level alternative {USUAL} location scale replications seed jobs plugin json",
    OpenCommand,
    by=text("COLUMN", "For a test of two samples or more, the column that tells them apart."),
)
@data_file
def test(statistic: str, datafile: str, datafile_y: str | None, json: bool, **settings: Any) -> None:
    """Test the data in a file, on standard input (-), or in a shipped data set.

    Two samples come from two files, from one with --by, or from two of its columns: --column A,B.

    Example: mcgen test hnbuet_scaled ball_bearings
    """
    chosen = find_procedure(statistic)
    reading = take_file_options(settings, own=accepted(chosen))
    by = settings.pop("by")
    if chosen.samples == 2:
        data, *settings["y"] = _samples(datafile, datafile_y, by, reading)
    elif datafile_y is None and by is None:
        data = mcgen.read_data(datafile, **reading)
    else:
        raise McgenError(
            f"{statistic} tests one sample; pick a group with --where, or compare two with logrank"
        )
    emit(mcgen.apply_test(statistic, data, **given(settings)), json)


@command(
    "[PIVOT] [DATAFILE]",
    "location scale n censored observed_fraction confidence replications seed json",
    shape="The shape, or 'estimate'.",
    distribution="The family; by default ged.",
)
@data_file
def interval(pivot: str | None, datafile: str | None, json: bool, **settings: Any) -> None:
    """Best linear estimates of location and scale, with exact intervals.

    PIVOT is blue_p (needs --location), blue_r1 (needs --scale), blue_r2 or blue_r3. Without it, all that apply.

    Example: mcgen interval ball_bearings --shape 5.2589 --location 0
    """
    from mcgen.analyses.intervals import interval_rows

    if datafile is None:
        pivot, datafile = None, pivot
    if datafile is None or (pivot is None and datafile in PIVOTS):
        raise McgenError("give one data file, after at most one pivot")
    data = mcgen.read_data(datafile, **take_file_options(settings))
    known = {name: settings.pop(name) for name in ("location", "scale")}
    found, skipped = [], []
    for name in [choice(*PIVOTS)("pivot", pivot)] if pivot else PIVOTS:
        needed = {key: value for key, value in known.items() if key == PIVOTS[name].needs}
        if not pivot and settings["shape"] == "estimate" and PIVOTS[name].target == "location":
            skipped.append(f"{name} needs a stated --shape")
        elif not pivot and None in needed.values():
            skipped.append(f"{name} needs --{PIVOTS[name].needs}")
        else:
            found.append(mcgen.interval(name, data, **given(needed | settings)))
    emit(found[0] if pivot else found, json, text_lines([*interval_rows(found), *skipped]))


@command(
    "XFILE YFILE",
    "confidence seed json",
    scheme_x=text("R,T", "X's test stops at its R-th failure or at time T."),
    scheme_y=text("R,T", "The same for Y. T is on the shifted scale, and may be inf."),
    n_x="Units on test, if XFILE holds only the failures.",
    n_y="The same for YFILE.",
    shift="Subtracted from every value.",
    shape="The shape of both, if it is known.",
    resamples="Size of the bootstrap; by default 10,000.",
    resampling="parametric (the default), units or failures.",
    prior="1 (the default), 2, or six numbers with commas.",
    bayes="quadrature (the default) or gibbs.",
    draws="Draws of the Gibbs sampler.",
    column_y=text("COLUMN", "YFILE's column of values, if it is not --column."),
)
@data_file
def stress_strength(xfile: str, yfile: str, column_y: str | None, json: bool, **settings: Any) -> None:
    """Estimate P(X > Y) from two Weibull samples under hybrid censoring.

    Example: mcgen stress-strength fibre_20mm fibre_10mm --shift 0.75 --scheme-x 45,2.5 --scheme-y 40,2.5
    """
    reading = take_file_options(settings)
    if xfile == yfile and column_y:  # Each sample's column is then accounted for.
        reading["ignore"] += tuple(filter(None, (reading["column"], column_y)))
    x, y = mcgen.read_data(xfile, **reading), mcgen.read_data(yfile, **reading | given({"column": column_y}))
    emit(mcgen.stress_strength(x, y, **given(settings)), json)


@command(
    "DATAFILE",
    "confidence replications seed json",
    prior=text("A,B", "Rates of the exponential priors, for a Bayes estimate."),
)
@data_file
def lfr(datafile: str, json: bool, **settings: Any) -> None:
    """Estimate and test a linear failure rate from counts between inspections.

    Example: mcgen lfr cracks
    """
    result = mcgen.lfr_grouped(mcgen.read_data(datafile, **take_file_options(settings)), **given(settings))
    emit(result, json)
