import contextlib
import os
import shlex
import shutil
import tempfile

import pytest
from click.testing import CliRunner

from mcgen.designs.notation import DESIGNS
from mcgen.laws.registry import USERS
from mcgen.procedures.catalogue import PROCEDURES


def pytest_configure(config):
    """One fresh cache for the whole run. Parallel workers inherit it.

    Compiled kernels are filed under a hash of their sources, so those are kept from run to run.
    """
    if not hasattr(config, "workerinput"):
        os.environ["MCGEN_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="mcgen-tests-")
        kept = config.rootpath / ".pytest_cache" / "kernels"
        kept.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(OSError):
            os.symlink(kept, os.path.join(folder, "kernels"))
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


def _restoring_laws():
    """The laws, designs and statistics that a test or a file of tests defines, or forgets, stay its own business."""
    before = [(registry, dict(registry)) for registry in (USERS, DESIGNS, PROCEDURES)]
    yield
    for registry, entries in before:
        registry.clear()
        registry.update(entries)


laws_of_the_file = pytest.fixture(autouse=True, scope="module", name="laws_of_the_file")(_restoring_laws)
laws_of_the_test = pytest.fixture(autouse=True, name="laws_of_the_test")(_restoring_laws)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def cli():
    from mcgen.cli import main

    def invoke(line, status=0, stdin=None):
        result = CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stdout if status == 0 else result.output

    return invoke
