"""The command line: it parses, calls and prints. Commands import what they need when they run."""

import atexit
import contextlib
import errno
import gc
import importlib
import os
import sys
import warnings
from functools import partial
from typing import Any

import click

from mcgen.base import progress
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.data.questions import command_line
from mcgen.version import __version__

# Each module has the commands of one task. It is imported only when one is wanted, which keeps a lookup's start short.
_TASKS = {
    "analyses": ("Analyse data", ("compare", "fit", "test", "interval", "lfr", "stress-strength")),
    "lookups": ("Look up a value", ("critical", "quantile", "pvalue", "power", "sample-size")),
    "runs": ("Make tables", ("run", "verify", "explain", "bench")),
    "views": ("Show what there is", ("show", "plot", "list")),
    "verdicts": ("Judge printed numbers", ("check", "reproduce")),
}
_SETTINGS = {
    "help_option_names": ["-h", "--help"],
    "max_content_width": 100,
    "token_normalize_func": lambda flag: flag.replace("_", "-"),  # It may be spelled as its keyword is.
}

# 1 and 3 are verdicts on a table, so nothing else may end with them. The last three are the shell's usual ones.
_BAD_INPUT, _INTERNAL_ERROR, _INTERRUPTED, _BROKEN_PIPE = 2, 70, 130, 141


def _show_warning(shown: set[str], message: Warning | str, *_where: object, **_more: object) -> None:
    """Each text once, though several steps may give it."""
    if str(message) not in shown:
        shown.add(str(message))
        click.echo(f"warning: {message}", err=True)


def _set_encoding(stream: Any) -> None:
    """Files and pipes get UTF-8, which on Windows they would not. A terminal shows what letters it has."""
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(
            encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace"
        )


def _drop_output() -> None:
    """Python would try to flush it once more."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _report(error: Exception) -> int:
    """Tell of an error, and give its exit status. Any but a full disk, or one in a user's function, is ours."""
    import traceback

    from mcgen.plugins.function import NOTE

    if blamed := [note for note in getattr(error, "__notes__", ()) if note.startswith(NOTE)]:
        click.echo(f"error: {type(error).__name__}: {error} ({blamed[0]})", err=True)
        return _BAD_INPUT
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        _drop_output()
        click.echo(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True)
        return _BAD_INPUT
    click.echo("".join(traceback.format_exception(error)), err=True)
    click.echo("internal error: this is a fault of mcgen, and says nothing about your input", err=True)
    return _INTERNAL_ERROR


class _Program(click.Group):
    """Turns bad input into one message, and gives each way of failing its own exit status."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        """On Windows, click would take the * of `--printed-as n*x` for a pattern of file names."""
        return super().main(*arguments, windows_expand_args=False, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for _, names in _TASKS.values() for name in names)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """By task, and with each summary whole."""
        for task, names in _TASKS.values():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
            with formatter.section(task):
                formatter.write_dl([(f"{each.name:<15}", each.get_short_help_str(200)) for each in commands])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """For an unknown name, all are loaded, so that click can suggest the nearest."""
        homes = [home for home, (_, names) in _TASKS.items() if cmd_name in names]
        for home in homes or _TASKS:
            for each in vars(importlib.import_module(f"mcgen.cli.{home}")).values():
                if isinstance(each, click.Command):
                    self.add_command(each)
        return super().get_command(ctx, cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Keep the words, so that a question can offer the whole command again."""
        ctx.call_on_close(partial(command_line.reset, command_line.set(("mcgen", *args))))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        _set_encoding(sys.stdout)
        _set_encoding(sys.stderr)
        try:
            with warnings.catch_warnings(action="always", category=McgenWarning):
                warnings.showwarning = partial(_show_warning, set())
                # The line would hide what is typed in.
                with contextlib.nullcontext() if "-" in ctx.args else progress.step("working"):
                    return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except (KeyboardInterrupt, click.Abort):
            click.echo("\ninterrupted; a run carries on if it is started again", err=True)
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            _drop_output()
            ctx.exit(_BROKEN_PIPE)
        except McgenError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(_BAD_INPUT)
        except Exception as error:
            ctx.exit(_report(error))


@click.group(cls=_Program, context_settings=_SETTINGS)
@click.version_option(__version__, prog_name="mcgen")
def main() -> None:
    """Fits, tests and simulation studies for lifetime data, each simulated value with its standard error."""
    # Collecting the compiler's garbage would delay the end by a quarter of a second.
    atexit.register(gc.freeze)
    # A search of all objects, in the middle of the imports, would take a tenth of a short command.
    gc.set_threshold(*gc.get_threshold()[:2], 100)
