import contextlib

import pytest

from mcgen.compiler import loader
from mcgen.compiler.tracing import evaluator


@pytest.fixture(scope="session")
def without_avx512():
    """A context in which new kernels are compiled as for a CPU that lacks it."""

    @contextlib.contextmanager
    def context():
        lesser = loader.target()._replace(features=loader.target().features.replace("+avx512", "-avx512"))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(loader, "target", lambda: lesser)
            patch.setattr(loader, "_LOADED", loaded)
            evaluator._loaded.cache_clear()
            yield
        evaluator._loaded.cache_clear()

    loaded = {}
    return context


@pytest.fixture(params=["this CPU", "without AVX-512"])
def each_cpu(request, without_avx512):
    with contextlib.nullcontext() if request.param == "this CPU" else without_avx512():
        yield
