import gc
import os
import sys

# Tests run in several processes already; a threaded BLAS in each would only contend.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

MAIN = sys.modules["__main__"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share their fixtures, so they go to one worker unless they name a group."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))


def pytest_collection_finish():
    """The libraries and the collected tests last to the end, so searching them for garbage again
    and again would only slow the run."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    """Keep the commands' checkpoints out of the user's cache folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(autouse=True)
def own_main_module():
    """`AppTest` leaves its page as `__main__`, which a spawned worker would then run."""
    yield
    sys.modules["__main__"] = MAIN
