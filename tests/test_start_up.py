"""What a new process loads, says and computes, with an empty cache and with a full one."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import mcgen
from tests.support import assert_same_tables, config, points, python

SMALL = config(70_000, t=points("moran", n=10))


def test_with_its_kernels_cached_a_simulation_imports_no_compiler_and_nothing_else_that_is_slow():
    Path("small.yaml").write_text(json.dumps(SMALL))
    script = """
import sys
from mcgen.cli import main
for command in {commands}:
    main([*command.split(), "--replications", "{count}"], standalone_mode=False)
print(sorted({{"numba", "scipy", "joblib", "rich", "matplotlib", "pandas"}} & sys.modules.keys()))
"""
    commands = [
        "critical t1 --n 23 --shape 2.2",
        "critical lilliefors --n 23",
        "test anderson_darling leukemia --distribution weibull",
        "power moran --n 10 --against uniform",
        "run small.yaml",
    ]
    python(script.format(commands=commands, count=70_001))
    printed = python(script.format(commands=commands, count=70_002))
    assert printed.endswith("[]\n") and printed.count("source: simulated") >= 3


def test_every_backend_gives_the_same_bits_from_an_empty_cache():
    Path("small.yaml").write_text(json.dumps(SMALL))
    expected = mcgen.run(SMALL, jobs=1)
    for backend in "threads", "processes", "dask":
        script = f"import mcgen; mcgen.run('small.yaml', '{backend}.h5', jobs=2, backend='{backend}')"
        python(script, env=os.environ | {"MCGEN_CACHE_DIR": str(Path("cache").resolve())})
        assert_same_tables(mcgen.load(f"{backend}.h5"), expected)
        shutil.rmtree("cache")


def test_a_terminal_is_told_of_a_compilation_and_ctrl_c_ends_it():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "mcgen", "critical", "t1", "--n", "23", "--shape", "2.2"]
    with subprocess.Popen(
        command, stderr=terminal, env=os.environ | {"MCGEN_CACHE_DIR": "cache", "TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"compiling" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
    shown = os.read(screen, 10_000)
    os.close(screen)
    assert process.returncode == 130 and b"interrupted" in shown and b"Traceback" not in shown
