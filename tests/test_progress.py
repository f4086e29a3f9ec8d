"""The status line, and Ctrl-C."""

import io
import os
import re
import select
import signal
import subprocess
import sys
import threading
from functools import partial

import click
import pytest
from rich.console import Console

from mcgen.base import background, progress
from mcgen.engine import blocks
from tests.support import points, run_one

CODES = r"\x1b\[[?\d;]*[a-zA-Z]"
on_a_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def terminal(monkeypatch):
    """The end that a program writes to, and a function that reads until a pattern has appeared."""
    import termios

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))

    def read_until(pattern, text=""):
        while not re.search(pattern, text):
            assert select.select([ours], [], [], 200)[0], text
            text += os.read(ours, 10**5).decode()
        return text

    yield theirs, read_until
    os.close(ours)
    os.close(theirs)


@on_a_terminal
def test_one_long_kernel_call_has_a_forecast_and_yields_to_ctrl_c(terminal):
    """A single tile of these triples would take hours."""
    device, read_until = terminal
    with open("long.py", "w") as plugin:
        plugin.write(
            "import mcgen\n@mcgen.statistic(null='exponential', tail='upper')\n"
            "def triples(x): return (x[:, None, None] > x[:, None] + x).mean()"
        )
    start = "import signal; signal.signal(2, signal.default_int_handler); from mcgen.cli import main; main()"
    command = [sys.executable, "-c", start, *"critical triples --n 20000 --plugin long.py --jobs 1".split()]  # noqa: SIM905
    run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=device)
    try:
        shown = read_until(r"simulating triples .* 0% over \d+ \w+ left")
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=200)[0] == b"" and run.returncode == 130
    finally:
        run.kill()
    assert max(map(len, re.sub(CODES, "", shown).split("\r"))) <= 80
    assert shown.rfind("\x1b[?25h") > shown.rfind("\x1b[?25l")  # A kill would leave the cursor in view.


@on_a_terminal
@pytest.mark.parametrize(
    "say", [lambda text: print(text, file=sys.stderr, flush=True), partial(click.echo, err=True)]
)
def test_other_text_takes_the_lines_place(terminal, monkeypatch, say):
    device, read_until = terminal
    with open(device, "w", closefd=False) as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(progress, "QUIET_SECONDS", 0)
        with progress.step("outer"), progress.step("inner"):
            shown = read_until(r"inner\.\.\. \d+ s")
            say("[b]news")
        assert sys.stderr is stream
    assert re.search(r"\x1b\[2K\[b\]news\r\n", read_until("news\r\n", shown))  # The line was erased first.


@pytest.mark.parametrize("width", [10, 39, 59, 79, 200])
def test_a_long_label_leaves_room_for_the_bar_and_the_forecast(width):
    shares = iter([0, 0.25])
    step = progress.Step("simulating " + "x" * 100, lambda: next(shares), started=0)
    console = Console(width=width, file=io.StringIO(), color_system=None)
    console.print(step.line(100, width))
    (text,) = console.file.getvalue().splitlines()
    assert len(text) <= width
    assert width < 39 or text.endswith(" 25% about 5 minutes left")
    assert width < 79 or "\u2501" * 3 in text


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_threads_give_up_a_block_that_is_no_longer_wanted(monkeypatch):
    beats = []

    def heartbeat(work):
        if not beats:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        beats.append(threading.current_thread())
        background.heartbeat(work)

    monkeypatch.setattr(blocks, "heartbeat", heartbeat)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_one(points("baringhaus_henze", n=3000), 10**6, jobs=1)
    signal.signal(signal.SIGUSR1, before)
    beats[0].join(200)
    assert not beats[0].is_alive() and len(beats) < 128  # The tiles of one block.
