"""The command line: it parses, calls and prints. Commands import what they need when they run."""

import importlib
import sys
import warnings
from typing import Any

import click

from mcgen.errors import McgenError, McgenWarning
from mcgen.version import __version__

# Each module is imported only when one of its commands is wanted, which keeps a lookup's start short.
_COMMANDS = {
    "analyses": ("fit", "interval", "stress-strength", "lfr"),
    "lookups": ("critical", "quantile", "pvalue", "power", "explain"),
    "runs": ("run", "verify", "bench"),
    "testing": ("test",),
    "verdicts": ("check", "reproduce"),
    "views": ("show", "plot", "list"),
}


def _show_warning(message: Any, *_where: Any, **_more: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _set_encoding(stream: Any) -> None:
    """Files and pipes get UTF-8, which on Windows they would not. A terminal shows what letters it has."""
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(
            encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace"
        )


class _Program(click.Group):
    """Turns bad input into one message and the exit status 2."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for names in _COMMANDS.values() for name in names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """For an unknown name, all are loaded, so that click can suggest the nearest."""
        homes = [home for home, names in _COMMANDS.items() if cmd_name in names]
        for home in homes or _COMMANDS:
            for command in importlib.import_module(f"mcgen.cli.{home}").COMMANDS:
                self.add_command(command)
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        _set_encoding(sys.stdout)
        _set_encoding(sys.stderr)
        try:
            with warnings.catch_warnings(action="always", category=McgenWarning):
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("\ninterrupted; a run carries on if it is started again", err=True)
            ctx.exit(130)
        except McgenError as error:
            click.echo(f"error: {error}", err=True)
        except Exception as error:
            from mcgen.plugins.running import NOTE

            blamed = [note for note in getattr(error, "__notes__", ()) if note.startswith(NOTE)]
            if not blamed:
                raise
            click.echo(f"error: {type(error).__name__}: {error} ({blamed[0]})", err=True)
        ctx.exit(2)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="mcgen")
def main() -> None:
    """Monte Carlo tables of critical values and power, with error bars."""
