"""How a command is declared, and the flags that several commands share."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click

from mcgen.base.parameters import scalar
from mcgen.show.numbers import as_json

Decorator = Callable[[Any], Any]
# The settings of a `click.Option`; or only its help, for one that takes a number or a word.
Flag = dict[str, Any] | str


class _Word(click.ParamType):
    """A number if it reads as one, 1e6 included. The library checks it, and words the refusal."""

    name = "value"

    def convert(self, value: object, param: object, ctx: object) -> Any:
        return scalar(value) if isinstance(value, str) and scalar(value) is not None else value


WORD = _Word()


def text(metavar: str, help: str, **settings: object) -> Flag:
    return {"metavar": metavar, "help": help, **settings}


def repeated(metavar: str, help: str) -> Flag:
    return text(metavar, f"{help}; may be repeated.", multiple=True)


def switch(help: str) -> Flag:
    return {"is_flag": True, "help": help}


def _note_slower_routes() -> None:
    """Plain Python has had its warning."""
    from mcgen.plugins.routes import TAKEN

    for route in TAKEN.values():
        if route.path == "numba" or (route.path == "batched" and len(route.reasons) > 1):
            click.echo(f"note: {route}", err=True)


def _load_plugins(context: click.Context, _option: object, paths: Sequence[str]) -> None:
    if paths:
        from mcgen.plugins.decorators import load_plugin

        for path in paths:
            load_plugin(path)
        context.call_on_close(_note_slower_routes)


# What most statistics take. `OpenCommand` takes their other parameters, which `mcgen list NAME` explains.
USUAL_PARAMETERS = {
    "n": "Units on test.",
    "distribution": "The law under the null, or an estimator's, as in 'weibull' or 'weibull shape=2'.",
    "shape": "The shape of the distribution.",
    "censored": "Units that outlived the last failure.",
    "observed_fraction": "Share of units that failed, in place of --censored.",
    "censoring": "A scheme, such as 'type1 time=1.5' or 'random share=0.2'; `mcgen list` has all.",
    "design": "How the life test is run, as in 'records k=2'; another name for --censoring.",
}
USUAL = " ".join(USUAL_PARAMETERS)
_SHARED: dict[str, Flag] = {
    **USUAL_PARAMETERS,
    "location": "Location, known or under test.",
    "scale": "Scale, known or under test.",
    "level": {"help": "Significance level.", "type": WORD, "default": 0.05},
    "confidence": "Confidence of intervals; by default 0.95.",
    "alternative": text("SIDE", "two-sided, less or greater, for a test with two tails."),
    "against": text(
        "LAW", "The true law, as in 'weibull shape=3'; of two samples, the second's.", required=True
    ),
    "critical": "A fixed critical value, or a pair such as -1.96,1.96.",
    "plot": text("FILE", "Draw the result, as PNG, SVG or PDF."),
    "store": text("FILE", "Read this file only, and never simulate."),
    "replications": "Simulate exactly this many.",
    "seed": "Simulate from this seed.",
    "jobs": "Workers; by default one per core.",
    "plugin": text(
        "FILE",
        "A Python file of your own functions.",
        multiple=True,
        expose_value=False,
        callback=_load_plugins,
    ),
    "json": switch("Print JSON."),
}


def _option(name: str, flag: Flag) -> click.Option:
    settings: dict[str, Any] = {"help": flag, "type": WORD} if isinstance(flag, str) else flag
    return click.Option([f"--{name.replace('_', '-')}", name], show_default=True, **settings)


def _argument(usage: str) -> click.Argument:
    """From NAME, [NAME] if it may be left out, and either with ... if there may be several."""
    name, count = usage.strip("[].").lower(), -1 if usage.endswith("...") else 1
    return click.Argument([name], metavar=usage, nargs=count, required="[" not in usage)


def command(
    arguments: str, shared: str, cls: type[click.Command] = click.Command, /, **own: Flag
) -> Decorator:
    """Declare a command by its arguments, the names of the shared flags that it takes, and its own flags."""
    flags = own | {name: _SHARED[name] for name in shared.split() if name not in own}
    params = [*map(_argument, arguments.split()), *map(_option, flags, flags.values())]
    return click.command(cls=cls, params=params)


def stack(*decorators: Decorator) -> Decorator:
    def decorate(function: object) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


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
        typed = (re.fullmatch(r"(--[^\W\d][\w-]*)(=.*)?", arg) for arg in args)
        flags = {match[1].replace("_", "-") for match in typed if match} - known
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
