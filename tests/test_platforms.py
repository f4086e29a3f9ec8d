"""What Windows and network file systems do differently, imitated."""

import errno
import fcntl
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mcgen
from mcgen.base import paths


def test_redirected_output_is_utf8_whatever_the_code_page():
    script = """
import click
from mcgen.cli import main
main.command("say")(lambda: click.echo("\\u03b8 \\u00b1 1"))
main(["say"])
"""
    windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=windows, check=True)
    assert done.stdout.decode("utf-8").strip() == "θ ± 1"


def test_line_ends_do_not_change_the_hash_of_the_code(monkeypatch):
    monkeypatch.setattr(paths, "PACKAGE", Path())
    monkeypatch.setattr(paths, "_STARTED", math.inf)
    for name, source in ("unix", b"a\nb\n"), ("windows", b"a\r\nb\r\n"), ("edited", b"a\nc\n"):
        Path(f"{name}.py").write_bytes(source)
    unix, windows, edited = (paths.source_digest(f"mcgen.{name}") for name in ("unix", "windows", "edited"))
    assert unix == windows != edited


def test_a_worker_outlives_no_parent_even_if_getppid_keeps_its_value():
    script = """
import os, subprocess, sys, time
from mcgen.engine import backends
parent = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
os.getppid = lambda: parent.pid
backends._die_with(parent.pid)
time.sleep(0.5)
print("alive", flush=True)
parent.kill()
time.sleep(100)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=90)
    assert (done.stdout, done.stderr, done.returncode) == ("alive\n", "", 1)


def test_a_held_lock_refuses_a_second_run():
    lock, output = Path("lock").resolve(), Path("out.h5")
    with paths.locked(lock, output), pytest.raises(mcgen.McgenError, match="another run is writing out"):
        paths.locked(lock, output).__enter__()
    with paths.locked(lock, output):
        assert [path.name for path in Path().iterdir()] == ["lock"]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_draws_a_warning_and_no_refusal(monkeypatch, number):
    def refuse(*_arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.warns(mcgen.McgenWarning, match="has no locks"), paths.locked(Path("lock"), Path("out.h5")):
        pass
