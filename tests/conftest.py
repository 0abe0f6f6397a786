import os
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest

# Compilation is most of the suite's time. Unoptimised machine code compiles faster, and a cache
# on disk shares programs between workers and subprocesses.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
if version("jaxlib").startswith("0.10."):  # later versions of XLA abort on this flag
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    _cache = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = _cache.name

import hypothesis
import jax

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests that share compiled code on one worker: a file's, or a contract case's."""
    for item in items:
        case = getattr(item, "callspec", None) and item.callspec.params.get("case")
        item.add_marker(pytest.mark.xdist_group(getattr(case, "name", None) or item.path.stem))


@pytest.fixture(scope="module", autouse=True)
def _release_compiled_code():
    """Thousands of live programs would exhaust the process's memory maps."""
    yield
    jax.clear_caches()


@pytest.fixture
def optimised():
    """Compile as users do, for a test that spends its time running."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] == "1")


@pytest.fixture
def market_data(optimised):
    """The folder of real market snapshots, which are not part of the project."""
    if not os.environ.get("JAXSWAPTION_MARKET_DATA"):
        pytest.skip("JAXSWAPTION_MARKET_DATA is not set")
    return Path(os.environ["JAXSWAPTION_MARKET_DATA"])


@pytest.fixture
def compilations():
    """A list that grows by one whenever JAX lowers a program for compilation."""
    events = []

    def record(event, *_, **__):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(record)
    yield events
    jax.monitoring.unregister_event_duration_listener(record)


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the path."""

    def save(contents, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    return save
