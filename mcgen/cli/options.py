"""Options that several commands share."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from json import loads
from typing import Any

import click

from mcgen.base.errors import McgenError
from mcgen.base.parameters import scalar
from mcgen.show.numbers import as_json

Decorator = Callable[[Any], Any]


class _Word(click.ParamType):
    """A number if it reads as one, 1e6 included. The library checks it, and words the refusal."""

    name = "value"

    def convert(self, value: object, param: object, ctx: object) -> Any:
        return scalar(value) if isinstance(value, str) and scalar(value) is not None else value


WORD = _Word()

# What most statistics take. `OpenCommand` takes their other parameters, which `mcgen list NAME` explains.
USUAL_PARAMETERS = {
    "n": "Units on test.",
    "distribution": "The law under the null, or an estimator's, as in 'weibull' or 'weibull shape=2'.",
    "shape": "Shape of that law.",
    "censored": "Units that outlived the last failure.",
    "observed_fraction": "Share of units that failed, in place of --censored.",
    "censoring": "A scheme, such as 'type1 time=1.5' or 'random share=0.2'; `mcgen list` has all.",
}


def stack(*decorators: Decorator) -> Decorator:
    def decorate(function: object) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def word(name: str, help: str, default: object = None) -> Decorator:
    """An option that takes a number or a word, spelled with - or with _."""
    flags = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
    return click.option(*flags, name, type=WORD, default=default, show_default=default is not None, help=help)


def _note_slower_routes() -> None:
    """Plain Python has had its warning."""
    from mcgen.plugins.routes import TAKEN

    for route in TAKEN.values():
        if route.path == "numba" or (route.path == "batched" and len(route.reasons) > 1):
            click.echo(f"note: {route}", err=True)


def _load_plugins(context: click.Context, _option: object, paths: Sequence[str]) -> None:
    if not paths:
        return
    from mcgen.plugins.decorators import load_plugin

    for path in paths:
        load_plugin(path)
    context.call_on_close(_note_slower_routes)


def _law_spec(text: str) -> object:
    """Words, or a mapping in JSON."""
    try:
        return loads(text) if text.lstrip().startswith("{") else text
    except ValueError:
        raise McgenError(f"write a distribution like 'weibull shape=3', not {text!r}") from None


plugin = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE",
    expose_value=False,
    callback=_load_plugins,
    help="Python file that defines statistics, estimators or distributions.",
)
against = click.option(
    "--against",
    required=True,
    metavar="LAW",
    callback=lambda _context, _option, text: _law_spec(text),
    help="The true distribution, as in 'weibull shape=3'; of two samples, the second's.",
)
json_flag = click.option("--json", "json", is_flag=True, help="Print JSON.")
level = word("level", "Significance level.", 0.05)
confidence = word("confidence", "Confidence of intervals.", 0.95)
alternative = click.option(
    "--alternative", metavar="SIDE", help="two-sided, less or greater, for a test with two tails."
)
simulation = stack(
    word("replications", "Simulate exactly this many."), word("seed", "Simulate from this seed.")
)
life_test = stack(
    word("censored", "Further units that outlived the last failure."),
    click.option(
        "--censoring", metavar="SCHEME", help="The life test; by default the one that the data show."
    ),
)
known_units = stack(
    word("location", "Location, known or under test."), word("scale", "Scale, known or under test.")
)
jobs = word("jobs", "Workers; by default one per core.")


def statistic_parameters(*, besides: Collection[str] = ()) -> Decorator:
    return stack(*(word(name, help) for name, help in USUAL_PARAMETERS.items() if name not in besides))


class OpenCommand(click.Command):
    """Takes negative numbers as arguments, and any further --flag as a parameter of the statistic."""

    ignore_unknown_options = True

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_paragraph()
        formatter.write_text("A statistic's own parameters are flags too: see `mcgen list NAME`.")

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get("further", ())]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = {flag for option in self.get_params(ctx) for flag in option.opts}
        flags = {match[1] for arg in args if (match := re.fullmatch(r"(--[^\W\d][\w-]*)(=.*)?", arg))} - known
        ctx.meta["further"] = [
            click.Option([flag, flag[2:].replace("-", "_")], type=WORD, hidden=True) for flag in sorted(flags)
        ]
        return super().parse_args(ctx, args)


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def emit(result: object, json: bool, lines: Iterable[str] | None = None) -> None:
    """Print a result: its JSON, its own rows, or else `lines`."""
    if json:
        click.echo(as_json(result))
    else:
        click.echo(result if lines is None else "\n".join(lines))
